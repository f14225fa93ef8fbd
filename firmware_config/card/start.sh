#!/bin/bash
# What a card does at each start. Every step can be cut short and run again.
# This is a shell script because it must work while an upgrade has left the program half replaced.
set -uo pipefail
shopt -s nullglob nocaseglob

BOOT=/boot/firmware
STATE=/data/card
# A package that has passed its checks. While this exists, an upgrade is unfinished.
ACCEPTED=$STATE/accepted.deb
TRIAL=$STATE/trial
# Less unused space than this, 64 MiB in sectors, is not worth a change to the partition table.
WORTH_GROWING=131072

upgrade_failure=''

fill_card() {
    local partition facts disk end said
    partition=$(findmnt --noheadings --output SOURCE /data)
    facts=$(realpath "/sys/class/block/${partition##*/}")
    disk=$(dirname "$facts")
    end=$(($(<"$facts/start") + $(<"$facts/size")))
    if (($(<"$disk/size") - end > WORTH_GROWING)); then
        echo "Growing the data partition to fill the card."
        echo ', +' | sfdisk --quiet --no-reread --no-tell-kernel -N "$(<"$facts/partition")" \
            "/dev/${disk##*/}"
        partx --update "$partition"
    fi
    # This does nothing if the file system already fills its partition.
    said=$(resize2fs "$partition" 2>&1) || echo "$said"
}

# The root is read-only and the same on every card, so the ID is kept on the data partition.
use_own_machine_id() {
    if [[ ! -s $STATE/machine-id ]]; then
        systemd-id128 new >"$STATE/machine-id"
        sync "$STATE/machine-id" "$STATE"
    fi
    mount --bind -o ro "$STATE/machine-id" /etc/machine-id
}

installed() { dpkg-query --show --showformat="\${$1}" murmurscope; }

show_upgrading() { [[ -n $(jobs -p) ]] || { murmurscope card upgrading & } }

remove_from_boot() {
    mount -o remount,rw "$BOOT" && rm -f "$1"
    mount -o remount,ro "$BOOT"
}

# Print what is wrong with the package in $1, judging by its name, processor and version.
check_label() {
    local label
    label=$(dpkg-deb --show --showformat="\${Package} \${Architecture}" "$1" 2>/dev/null)
    if [[ -z $label ]]; then
        echo "is damaged. Copy it to the card again."
    elif [[ $label != "murmurscope $(installed Architecture)" ]]; then
        echo "holds $label. Use murmurscope's package for $(installed Architecture)."
    elif dpkg --compare-versions "$(dpkg-deb --field "$1" Version)" lt "$(installed Version)"; then
        echo "is older than this device's $(installed Version), whose records it may not read."
    fi
}

# Print what is wrong with the package in $1, having tried it beside the installed one.
try_out() {
    if ! { mkdir "$TRIAL" && cp "$1" "$TRIAL/new.deb"; }; then
        echo "cannot be copied. The card is full or damaged."
    elif ! dpkg-deb --extract "$TRIAL/new.deb" "$TRIAL/root"; then
        echo "is damaged, or the card is full. Copy it to the card again."
    elif ! apt-get --simulate --no-remove -o Dir::Cache="$TRIAL" install "$TRIAL/new.deb" >&2; then
        echo "needs software that this card lacks. Write a new image to another card."
    else
        # The package's link to Python is relative to the real root.
        ln -sf /usr/bin/python3 "$TRIAL/root/usr/lib/murmurscope/bin/python"
        "$TRIAL/root/usr/lib/murmurscope/bin/python" -B -m murmurscope demo >/dev/null ||
            echo "fails its self-test on this device."
    fi
}

# Move a package from the boot partition to $ACCEPTED, if it is newer and works.
accept_package() {
    local offered=("$BOOT"/murmurscope*.deb) wrong
    ((${#offered[@]})) || return
    if ((${#offered[@]} > 1)); then
        upgrade_failure="There are ${#offered[@]} .deb files on the card. Keep only the newest."
        return
    fi
    wrong=$(check_label "${offered[0]}")
    if [[ -z $wrong && $(dpkg-deb --field "${offered[0]}" Version) != "$(installed Version)" ]]; then
        show_upgrading
        wrong=$(try_out "${offered[0]}")
        [[ -n $wrong ]] || { sync "$TRIAL/new.deb" && mv "$TRIAL/new.deb" "$ACCEPTED"; } ||
            wrong="cannot be copied. The card is full or damaged."
        rm -rf "$TRIAL"
        sync
    fi
    if [[ -n $wrong ]]; then
        upgrade_failure="${offered[0]##*/} $wrong Nothing was changed."
    else
        remove_from_boot "${offered[0]}"
    fi
}

install_accepted() {
    echo "Upgrading to $(dpkg-deb --field "$ACCEPTED" Version)."
    show_upgrading
    mount -o remount,rw / && mount -o remount,rw "$BOOT" && dpkg --install "$ACCEPTED" &&
        sync && rm "$ACCEPTED" && sync
}

main() {
    if mountpoint --quiet /data; then
        fill_card
        use_own_machine_id
        rm -rf "$TRIAL"
        accept_package
    fi
    if [[ -e $ACCEPTED ]]; then
        # Only a reboot makes the root read-only again, while replaced files are still open.
        if install_accepted; then
            echo "Upgraded. Rebooting."
            exec systemctl reboot
        fi
        upgrade_failure="The upgrade could not be finished. It is tried again at each start."
        mount -o remount,ro "$BOOT"
        mount -o remount,ro /
        # dpkg may have stopped it, which cancels its start.
        systemctl start --no-block murmurscope.service
    fi
    jobs -p | xargs --no-run-if-empty kill
    wait
    exec murmurscope card start --upgrade-failure="$upgrade_failure"
}

main
