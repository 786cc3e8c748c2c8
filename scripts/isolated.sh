#!/bin/sh
# Runs a command where there is no network but loopback, and a /run of its own, which hides the machine's pcscd.
# vpcd, the virtual card reader, listens on every address and asks for no password: start it only in here.
# Whatever the command starts ends with it.
set -eu
[ $# -gt 0 ] || { echo "Usage: $0 COMMAND..." >&2; exit 2; }
PATH=$PATH:/usr/sbin:/sbin
namespaces='--net --mount --pid --fork --kill-child --mount-proc'

# Without quickack, each APDU waits 44 ms for TCP.
set_up='set -e
  ip link set lo up
  ip route replace local 127.0.0.1 dev lo table local quickack 1
  mount -t tmpfs none /run
  mkdir /run/pcscd
  "$@"'

for way in unshare 'unshare --map-root-user' 'sudo -n unshare'; do
  if $way $namespaces true 2>/dev/null; then
    exec $way $namespaces env PATH="$PATH" IN_LOOPBACK_ONLY=1 sh -c "$set_up" sh "$@"
  fi
done
echo "$0 needs Linux namespaces: run it as root, with user namespaces, or with sudo" >&2
exit 2
