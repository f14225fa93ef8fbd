#!/bin/bash
# Turn Raspberry Pi OS Lite into the stethoscope's system. This runs inside the image's root.
# /mnt holds murmurscope.deb and fstab.
set -euo pipefail
shopt -s nullglob

CARD=/usr/share/murmurscope/card
UNITS=/etc/systemd/system

install_package() {
    printf '#!/bin/sh\nexit 101\n' >/usr/sbin/policy-rc.d
    chmod +x /usr/sbin/policy-rc.d
    apt-get --quiet update
    apt-get --quiet --yes --no-install-recommends --no-upgrade install \
        /mnt/murmurscope.deb e2fsprogs fdisk python3-lgpio tzdata
    apt-get clean
    rm -rf /usr/sbin/policy-rc.d /var/lib/apt/lists/*
}

# Disable everything that the base enabled, known or not: its first-boot steps, SSH, the network,
# swap and the timers. Most of them would fail on a read-only root.
enable_only_murmurscope() {
    find "$UNITS" -type l ! -lname /dev/null -delete
    rm -f /etc/rc?.d/S* "$UNITS"/*getty*.d/autologin.conf
    # These could still be started by a generator or through D-Bus.
    systemctl mask ssh.service NetworkManager.service wpa_supplicant.service bluetooth.service
    mkdir -p /etc/cloud /etc/rpi/swap.conf.d "$UNITS/murmurscope-stick@.service.d"
    touch /etc/cloud/cloud-init.disabled
    rm -f /boot/firmware/{user-data,meta-data,network-config}
    printf '[Main]\nMechanism=none\n' >/etc/rpi/swap.conf.d/murmurscope.conf

    systemctl set-default multi-user.target
    systemctl enable murmurscope.service "$CARD/murmurscope-card.service"
    # A stick that is in at power-on waits for any upgrade.
    printf '[Unit]\nAfter=murmurscope-card.service\n' >"$UNITS/murmurscope-stick@.service.d/card.conf"
}

# Raspberry Pi Imager's customisation adds firstrun.sh, and boots into a target that runs it and
# reboots. The script cannot delete itself from a read-only partition, so that would never end.
ignore_imager_customisation() {
    # Without this file, Imager 1.8 writes cloud-init's files instead, which nothing reads.
    rm -f /boot/firmware/issue.txt
    # Other versions add the script even so. This overrules the target that systemd generates.
    printf '%s\n' "[Unit]" "Description=Start as usual, without firstrun.sh" \
        "Requires=multi-user.target" "After=multi-user.target" >"$UNITS/kernel-command-line.target"
}

lock_accounts() {
    sed -i -E 's/^([^:]*):[^:]*:/\1:!:/' /etc/shadow
    rm -f /etc/shadow- /etc/ssh/ssh_host_*
}

switch_off_radios() {
    printf '%s\n' "" "# A stethoscope needs no Wi-Fi or Bluetooth." "[all]" \
        "dtoverlay=disable-wifi" "dtoverlay=disable-bt" >>/boot/firmware/config.txt
}

# The root keeps its own copy of each, to start from if the data partition is damaged.
fill_data_partition() {
    mkdir /data/card
    cp /usr/share/zoneinfo/Etc/UTC /data/card/localtime
    ln -sf /data/card/localtime /etc/localtime
    cp --archive /etc/murmurscope /data/settings
    cp --archive /var/lib/murmurscope /data/state
}

install_package
enable_only_murmurscope
ignore_imager_customisation
lock_accounts
switch_off_radios
fill_data_partition
cp /mnt/fstab /etc/fstab
# Empty, and not "uninitialized": systemd would take that for a first boot, and enable every unit.
: >/etc/machine-id
ln -sf /etc/machine-id /var/lib/dbus/machine-id 2>/dev/null || true
sed 's/$/\r/' "$CARD/murmurscope.txt" >/boot/firmware/murmurscope.txt
