"""A phone's Bluetooth on Bumble's host stack, from ISO 18013-5 §8.3.3.1.1. Its wallet is in the test."""

import asyncio
import struct

from air import Radio
from bumble import hci
from bumble.core import UUID, AdvertisingData
from bumble.device import Device, Peer
from bumble.gatt import Characteristic, CharacteristicValue, Service
from bumble.host import Host
from bumble.transport.common import AsyncPipeSink

START, END = b'\x01', b'\x02'
ATT_CHANNEL = 4


def uuid(number):
    return UUID(f'{number:08X}-A123-48CE-896B-4C76973373E6')


class Phone:
    def __init__(self, air, number, habits, tell):
        self.habits, self.tell = habits, tell
        self.service = UUID(habits['service'])
        self.radio = Radio(f'phone {number}', link=air)
        address = hci.Address(f'C1:00:00:00:00:{number:02X}')
        self.device = Device(address=address, host=Host(self.radio, AsyncPipeSink(self.radio)))
        self.connection = self.write = None
        self.received = b''

    async def run(self):
        await (self.be_central() if self.habits['mode'] == 'ble-central-client' else self.be_peripheral())

    def on_connection(self, connection):
        self.connection = connection
        connection.on('disconnection', lambda reason: self.tell('disconnected', reason=reason))

    async def find_reader(self):
        found = asyncio.Queue()

        def on_advertisement(advertisement):
            lists = (
                AdvertisingData.COMPLETE_LIST_OF_128_BIT_SERVICE_CLASS_UUIDS,
                AdvertisingData.INCOMPLETE_LIST_OF_128_BIT_SERVICE_CLASS_UUIDS,
            )
            if any(self.service in (advertisement.data.get(kind) or []) for kind in lists):
                found.put_nowait(advertisement.address)

        self.device.on('advertisement', on_advertisement)
        await self.device.start_scanning()
        address = await found.get()
        await self.device.stop_scanning()
        self.device.remove_listener('advertisement', on_advertisement)
        return await self.device.connect(address)

    async def be_central(self):
        await self.device.power_on()
        for _ in range(self.habits.get('falseStarts', 0)):
            await (await self.find_reader()).disconnect()
        self.on_connection(await self.find_reader())
        if self.habits.get('shortPacket'):
            # An Exchange MTU Request without its MTU.
            self.connection.send_l2cap_pdu(ATT_CHANNEL, b'\x02')
            return
        peer = Peer(self.connection)
        [service] = await peer.discover_service(self.service)
        found = {each.uuid: each for each in await service.discover_characteristics()}
        self.tell('ident', value=(await found[uuid(8)].read_value()).hex(), l2cap=uuid(11) in found)

        async def subscribe():
            await found[uuid(5)].subscribe(self.on_state)
            await found[uuid(7)].subscribe(self.on_chunk)

        self.write = found[uuid(6)].write_value
        if not self.habits.get('subscribesLate'):
            await subscribe()
        # §8.3.3.1.1.5 names the subscriptions first.
        if self.habits['mtu'] > 23:
            await peer.request_mtu(self.habits['mtu'])
        if self.habits.get('lurks'):
            self.tell('lurking')
            return
        await found[uuid(5)].write_value(START)
        if self.habits.get('subscribesLate'):
            await asyncio.sleep(0.3)
            await subscribe()

    async def be_peripheral(self):
        can, may = Characteristic.Properties, Characteristic.READABLE | Characteristic.WRITEABLE
        on_state = CharacteristicValue(write=lambda _, value: self.on_state(value))
        on_chunk = CharacteristicValue(write=lambda _, value: self.on_chunk(value))
        outgoing = Characteristic(uuid(3), can.NOTIFY, may, b'')
        characteristics = [
            Characteristic(uuid(1), can.NOTIFY | can.WRITE_WITHOUT_RESPONSE, may, on_state),
            Characteristic(uuid(2), can.WRITE_WITHOUT_RESPONSE, may, on_chunk),
            outgoing,
        ]
        if self.habits.get('l2cap'):
            characteristics.append(Characteristic(uuid(10), can.READ, may, struct.pack('>I', 0x85)))
        # The service of an earlier session, with the same characteristics.
        stale = [Characteristic(uuid(number), can.NOTIFY | can.WRITE_WITHOUT_RESPONSE, may, b'') for number in (1, 2, 3)]
        self.device.add_services([Service(uuid(0xFF), stale), Service(self.service, characteristics)])
        self.device.gatt_server.max_mtu = self.habits['mtu']
        self.write = lambda chunk: self.device.notify_subscribers(outgoing, chunk)
        false_starts = iter(range(self.habits.get('falseStarts', 0)))

        def on_connection(connection):
            if next(false_starts, None) is None:
                self.on_connection(connection)
            else:
                self.leaving = asyncio.create_task(self.start_again(connection))

        self.device.on('connection', on_connection)
        await self.device.power_on()
        await self.advertise()

    async def start_again(self, connection):
        await connection.disconnect()
        await self.advertise()

    async def advertise(self):
        data = AdvertisingData([(AdvertisingData.COMPLETE_LIST_OF_128_BIT_SERVICE_CLASS_UUIDS, bytes(self.service))])
        await self.device.start_advertising(
            advertising_data=bytes(data), advertising_interval_min=20, advertising_interval_max=20
        )

    def room(self):
        return min(self.connection.att_mtu - 3, 512)

    def on_state(self, value):
        if value == END:
            self.tell('end')
            if not self.habits.get('stays'):
                self.leaving = asyncio.create_task(self.connection.disconnect())

    def on_chunk(self, chunk):
        self.tell('chunk', length=len(chunk))
        # A real stack cuts what is too long, and says nothing.
        self.received += chunk[1 : self.room()]
        if chunk[0] == 0:
            self.tell('message', value=self.received.hex())
            self.received = b''

    async def send(self, message):
        size = self.room() - 1
        end = len(message) // 2 if self.habits.get('walksAway') else len(message)
        for offset in range(0, end, size):
            await self.write(bytes([offset + size < len(message)]) + message[offset : offset + size])
        await self.connection.drain()
        if self.habits.get('walksAway'):
            self.radio.lose_links()
        elif self.habits.get('hangsUp'):
            await self.connection.disconnect()
