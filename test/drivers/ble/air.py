"""Bumble's virtual controllers on one virtual link, some of them on pseudo-terminals."""

import asyncio

from bumble import hci
from bumble.controller import Controller
from bumble.link import LocalLink
from bumble.transport import open_transport

CONNECTION_TIMEOUT = 0x08
# What a controller with Data Packet Length Extension hands to its host at once.
FRAGMENT_BYTES = 251


class Air(LocalLink):
    def send_acl_data(self, sender, destination, transport, data):
        # Bumble labels data with the sender's random address, and the bindings use the public one.
        connection, receiver = sender.le_connections.get(destination), self.find_le_controller(destination)
        if connection and receiver:
            asyncio.get_running_loop().call_soon(receiver.on_link_acl_data, connection.self_address, transport, data)


class Radio(Controller):
    """Adds what a real controller does and Bumble's does not: it fragments, resets, and takes time to send."""

    le_acl_data_packet_length = FRAGMENT_BYTES
    total_num_le_acl_data_packets = 4
    seconds_per_packet = 0
    busy_until = 0

    def on_hci_acl_data_packet(self, packet):
        loop, send = asyncio.get_running_loop(), super().on_hci_acl_data_packet
        if self.seconds_per_packet:
            # A packet whose connection has gone meanwhile is lost.
            self.busy_until = max(self.busy_until, loop.time()) + self.seconds_per_packet
            loop.call_at(self.busy_until, send, packet)
        else:
            send(packet)

    def on_link_acl_data(self, sender_address, transport, data):
        if connection := self.le_connections.get(sender_address):
            for offset in range(0, len(data), FRAGMENT_BYTES):
                piece = data[offset : offset + FRAGMENT_BYTES]
                self.send_hci_packet(hci.HCI_AclDataPacket(connection.handle, 1 if offset else 2, 0, len(piece), piece))

    def on_hci_reset_command(self, command):
        self.le_legacy_advertiser.stop()
        self.le_scan_enable = False
        self.pending_le_connection = None
        self.lose_links(tell_host=False)
        return super().on_hci_reset_command(command)

    def lose_links(self, tell_host=True):
        """As when a peer is out of range: both ends time out, and neither says goodbye."""
        for connection in list(self.le_connections.values()):
            peer = self.link.find_le_controller(connection.peer_address)
            if peer and (theirs := peer.le_connections.get(connection.self_address)):
                peer.on_le_disconnected(theirs, CONNECTION_TIMEOUT)
            if tell_host:
                self.on_le_disconnected(connection, CONNECTION_TIMEOUT)
        self.le_connections.clear()

    def is_quiet(self):
        return not (self.le_legacy_advertiser.enabled or self.le_scan_enable or self.le_connections)


async def plug_in(air, path, number):
    transport = await open_transport(f'pty:{path}')
    return Radio(path, transport.source, transport.sink, air, f'F0:00:00:00:00:{number:02X}'), transport
