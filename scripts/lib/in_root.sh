#!/usr/bin/env bash
# Usage: in_root.sh ROOTFS COMMAND...
#
# Runs COMMAND in a chroot with /proc, /dev and none of our variables. Nothing else sees the mounts.
set -euo pipefail

# shellcheck disable=SC2016 # the inner shell expands these
exec env -i HOME=/root PATH=/usr/sbin:/usr/bin:/sbin:/bin unshare --mount sh -ec '
    mount -t proc proc "$1/proc"
    mount --rbind /dev "$1/dev"
    exec chroot "$@"' sh "$@"
