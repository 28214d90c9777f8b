#!/usr/bin/env bash
# Usage: image_root.sh PROGRAM FOLDER
#
# Fills FOLDER with the root file system of the image. The Dockerfile runs it.
set -euo pipefail
program=$1 image=$2

install -D -s "$program" "$image/usr/bin/hnswtune"
mapfile -t libraries < <(ldd "$program" | grep -o '/[^ ]*')
cp --dereference --parents "${libraries[@]}" /etc/ssl/certs/ca-certificates.crt /etc/os-release \
    /etc/debian_version "$image"

# Each library's package record and licence go along: scanners read the first.
mkdir -p "$image/var/lib/dpkg/status.d"
for library in "${libraries[@]}"; do
    # dpkg knows some files by /lib, and others by /usr/lib.
    file=$(realpath "$library")
    dpkg-query --search "$file" 2>/dev/null || dpkg-query --search "${file#/usr}"
done | cut -d: -f1 | sort -u - <(echo ca-certificates) | while read -r package; do
    dpkg-query --status "$package" >"$image/var/lib/dpkg/status.d/$package"
    cp --dereference --parents "/usr/share/doc/$package/copyright" "$image"
done
cp --recursive --parents /usr/share/common-licenses "$image"

# libpq looks up the user that it runs as.
echo 'hnswtune:x:65532:65532::/var/lib/hnswtune:/sbin/nologin' >"$image/etc/passwd"
echo 'hnswtune:x:65532:' >"$image/etc/group"
echo 'hosts: files dns' >"$image/etc/nsswitch.conf"
install -d -m 1777 "$image/tmp" "$image/var/lib/hnswtune"
