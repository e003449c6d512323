#!/bin/sh
# Runs a command in a new network namespace that has only a loopback interface.
set -eu
PATH=$PATH:/usr/sbin:/sbin
if [ "$(id -u)" = 0 ]; then as_root=; else as_root=--map-root-user; fi
MONP_ISOLATED=1 exec unshare --net $as_root sh -c 'ip link set lo up && exec "$@"' sh "$@"
