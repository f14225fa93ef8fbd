#!/bin/bash
# Mount an image's partitions and run convert.sh inside them. This is the only step that needs root.
# usage: unshare --mount enter.sh IMAGE WORK ROOT_OFFSET ROOT_BYTES DATA_OFFSET DATA_BYTES
# WORK holds boot/, the boot partition's files, and inputs/, which convert.sh sees as /mnt.
set -euo pipefail
PATH=/usr/sbin:/usr/bin:/sbin:/bin

image=$1 work=$2
root=$work/root
devices=()

clean_up() {
    if mountpoint --quiet "$root"; then umount --recursive "$root"; fi
    ((${#devices[@]} == 0)) || losetup --detach "${devices[@]}"
}
trap clean_up EXIT

devices+=("$(losetup --find --show --offset "$3" --sizelimit "$4" "$image")")
devices+=("$(losetup --find --show --offset "$5" --sizelimit "$6" "$image")")
# Status 1 means that it corrected something.
e2fsck -fp "${devices[0]}" || (($? == 1))
resize2fs "${devices[0]}"
# Laid out as for a whole card, which it will fill. None of it is reserved for root.
mkfs.ext4 -q -F -L data -T default -m 0 -J size=32 "${devices[1]}"

mount "${devices[0]}" "$root"
mkdir "$root/data"
mount "${devices[1]}" "$root/data"
mount --bind "$work/boot" "$root/boot/firmware"
mount --bind "$work/inputs" "$root/mnt"
mount --bind /dev "$root/dev"
mount -t proc proc "$root/proc"
mount -t tmpfs tmpfs "$root/run"
# apt looks names up as this computer does. The device itself has no network.
rm -f "$root/etc/resolv.conf"
cp /etc/resolv.conf "$root/etc/resolv.conf"

if ! chroot "$root" /bin/true; then
    echo "This computer cannot run the image's programs. Install qemu-user-static and" \
        "binfmt-support, and run: sudo update-binfmts --enable" >&2
    exit 1
fi
env --ignore-environment PATH="$PATH" LC_ALL=C.UTF-8 DEBIAN_FRONTEND=noninteractive \
    ${http_proxy:+"http_proxy=$http_proxy"} chroot "$root" /bin/bash /mnt/convert.sh
: >"$root/etc/resolv.conf"
