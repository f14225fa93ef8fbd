#!/bin/bash
# Set a system up for murmurscope: users, settings, config.txt, paired sticks and the service.
# install.sh and the package's scripts source this file. Run by itself, it is murmurscope-setup.
set -euo pipefail
umask 022

CONFIG_SOURCE=$(dirname "$(realpath "${BASH_SOURCE[0]}")")
BLOCK_START="# BEGIN murmurscope (the installer rewrites this block)"
BLOCK_END="# END murmurscope"
BOOT_CONFIG=/boot/firmware/config.txt
# What install.sh once wrote, and no longer does.
RETIRED=(/etc/udev/rules.d/99-murmurscope.rules /opt/murmurscope/agc-off.sh)
OPTIONS_HELP="\
  --microphone KIND  i2s or usb (default: as last installed, at first i2s)
  --clock KIND       ds3231, pi5 or none (default: as last installed, at first none). pi5 charges
                     the cell of a Pi 5's own clock, which must be the rechargeable kind
  --stick PATH       pair with a stick that \`murmurscope stick new\` prepared: the folder where it
                     is mounted, or a copy of its murmurscope-trust-ID.json. May be repeated"

root='' microphone='' clock='' pairing_files=()

fail() {
    echo "${0##*/}: $1" >&2
    exit "${2:-1}"
}

# Take one option and its value.
set_option() {
    case $1 in
        --microphone)
            [[ $2 =~ ^(i2s|usb)$ ]] || fail "--microphone takes i2s or usb." 2
            microphone=$2
            ;;
        --clock)
            [[ $2 =~ ^(ds3231|pi5|none)$ ]] || fail "--clock takes ds3231, pi5 or none." 2
            clock=$2
            ;;
        --stick) add_pairing_file "$2" ;;
        --root)
            [[ -d $2 && ! $2 -ef / ]] || fail "--root takes a scratch folder that exists." 2
            root=$(realpath "$2")
            ;;
        *) fail "$1 is not an option. See --help." 2 ;;
    esac
}

add_pairing_file() {
    local found=("$1")
    [[ ! -d $1 ]] || found=("$1"/murmurscope-trust-*.json)
    # Never the stick's secret, and never several files: the others could be anyone's.
    [[ ${#found[@]} == 1 && -f ${found[0]} && ${found[0]##*/} == murmurscope-trust-*.json ]] ||
        fail "--stick takes a prepared stick's folder, or its one murmurscope-trust-ID.json." 2
    pairing_files+=("${found[0]}")
}

systemd_runs() { [[ -z $root && -d /run/systemd/system ]]; }

# Print "SOURCE PLACE" for each of the system's files.
listed_files() { grep -v '^#' "$CONFIG_SOURCE/files.txt"; }

check_writable() {
    local config=$root$BOOT_CONFIG
    [[ -n $root || $EUID == 0 ]] || fail "This needs root. Run it with sudo."
    [[ -f $config ]] || fail "$config is missing. Run this on Raspberry Pi OS Bookworm or Trixie."
    if [[ ! -w $config ]] || { systemd_runs && [[ $(findmnt -no FSTYPE /) == overlay ]]; }; then
        fail "The card is read-only. Switch off the overlay file system in raspi-config, and reboot."
    fi
    check_boot_block
}

check_boot_block() {
    local marks
    marks=$(grep -oF -e "$BLOCK_START" -e "$BLOCK_END" "$root$BOOT_CONFIG" | tr -d '\n') || true
    [[ $marks =~ ^("$BLOCK_START$BLOCK_END")?$ ]] ||
        fail "The murmurscope block in $root$BOOT_CONFIG is broken. Delete what is left of it."
}

back_up() {
    local folder=$root/var/backups/murmurscope
    mkdir -p "$folder"
    cp --backup=numbered "$1" "$folder/"
    echo "Backed up $1 in $folder"
}

# Replace a file by standard input, atomically, and back up what it held. Writes only on a change.
put() {
    local target=$1 content
    # The dot keeps the shell from dropping the final newlines.
    content=$(cat && echo .)
    if printf %s "${content%.}" | cmp -s - "$target"; then return; fi
    mkdir -p "$(dirname "$target")"
    rm -f "$target.new"
    printf %s "${content%.}" >"$target.new"
    [[ ! -e $target ]] || back_up "$target"
    sync "$target.new"
    mv "$target.new" "$target"
    # On FAT, a renamed file's directory entry is written only with the file itself.
    sync "$target"
}

# Put the argument in place of our block in config.txt, or else at its end.
set_boot_block() {
    local edited
    check_boot_block
    edited=$(BLOCK=$1 awk -v start="$BLOCK_START" -v end="$BLOCK_END" '
        BEGIN { block = ENVIRON["BLOCK"] }
        index($0, start) { inside = found = 1 }
        # Lines below a removed block still apply to every board.
        !inside { if (removed) print "[all]"; removed = 0; print }
        index($0, end) { inside = 0; if (block) print block; else removed = 1 }
        END { if (!found && block) print block }
    ' "$root$BOOT_CONFIG" && echo .)
    printf %s "${edited%.}" | put "$root$BOOT_CONFIG"
}

boot_block() {
    local boot=$CONFIG_SOURCE/boot
    # [all] ends any filter above, also one that an included file left open.
    printf '%s\n' "$BLOCK_START" "# microphone: $microphone" "# clock: $clock" "[all]"
    # A bare dtoverlay= ends the overlay above, which would otherwise take the dtparam lines that
    # follow. As a board's first such line it would switch a HAT off, so a dtparam goes before it.
    printf '%s\n' "dtparam=i2c_arm=on" "dtoverlay="
    cat "$boot/i2c.txt"
    case $clock in
        ds3231) cat "$boot/ds3231.txt" && echo "dtoverlay=" ;;
        pi5) cat "$boot/pi5-clock.txt" ;;
    esac
    [[ $microphone == usb ]] || { cat "$boot/i2s.txt" && echo "dtoverlay="; }
    echo "$BLOCK_END"
}

# The choice that the block in config.txt records for $1, if it is one of $2.
last_installed() { sed -nE "s/^# $1: ($2)\r?$/\1/p" "$root$BOOT_CONFIG"; }

set_up_boot_partition() {
    local file
    : "${microphone:=$(last_installed microphone 'i2s|usb')}" "${microphone:=i2s}"
    : "${clock:=$(last_installed clock 'ds3231|pi5|none')}" "${clock:=none}"
    set_boot_block "$(boot_block)"
    for file in "${pairing_files[@]}"; do
        put "$root/boot/firmware/${file##*/}" <"$file"
        echo "Paired with ${file##*/}. Whoever holds that stick can copy every exam."
    done
    echo "Set up for a microphone on ${microphone^^}. Reboot, and the stethoscope starts by itself."
    [[ $clock == none ]] || echo "Keep the network for that first boot, so that the clock gets set."
}

create_settings() {
    local config=$root/etc/murmurscope/device.toml
    if [[ -e $config ]]; then
        echo "Kept $config"
    else
        put "$config" <"$CONFIG_SOURCE/device.toml"
    fi
}

create_users() {
    local state=$root/var/lib/murmurscope
    install -d -m 770 "$state"
    # Someone trying a scratch root without sudo cannot own files as another user.
    [[ $EUID == 0 ]] || return 0
    systemd-sysusers --root="${root:-/}" murmurscope.conf
    chown "$(ids_of murmurscope)" "$state"
    # A stick's sync can replace the settings, and the screening service cannot.
    chown "$(ids_of murmurscope-stick)" "$root/etc/murmurscope"
}

ids_of() { awk -F: -v user="$1" '$1 == user { print $3 ":" $4 }' "$root/etc/passwd"; }

stop_service() {
    if systemd_runs; then
        systemctl stop murmurscope.service murmurscope-poweroff.path 2>/dev/null || true
    fi
}

disable_service() {
    stop_service
    systemctl --quiet --root="${root:-/}" disable murmurscope.service 2>/dev/null || true
}

# Everything that follows the copying of files.
set_up() {
    create_settings
    create_users
    if [[ -f $root$BOOT_CONFIG ]]; then
        set_up_boot_partition
    else
        echo "There is no $BOOT_CONFIG, so this is no Raspberry Pi. I2S and I2C were not set up."
    fi
    systemctl --quiet --root="${root:-/}" enable murmurscope.service
    if systemd_runs; then
        systemctl daemon-reload
        udevadm control --reload || true
        systemctl restart --no-block murmurscope-poweroff.path murmurscope.service
    fi
}

# Undo set_up, but keep the settings, the records, their users and the paired sticks.
tear_down() {
    disable_service
    [[ ! -f $root$BOOT_CONFIG ]] || set_boot_block ""
}

# Delete what install.sh copied. The package does this too, since files in /etc would hide its own.
remove_installer_files() {
    local place
    while read -r _ place; do
        rm -f "$root/etc/$place"
    done < <(listed_files)
    rm -f "${RETIRED[@]/#/"$root"}" "$root/usr/local/bin/murmurscope"
    rm -rf "$root"/opt/murmurscope/venv{,-*}
    rmdir "$root/opt/murmurscope" 2>/dev/null || true
}

change_options() {
    while (($#)); do
        if [[ $1 == -h || $1 == --help ]]; then
            printf 'usage: sudo murmurscope-setup [OPTION]...\n\n%s\n' "$OPTIONS_HELP"
            exit
        fi
        set_option "$1" "${2:-}"
        shift 2
    done
    check_writable
    set_up_boot_partition
}

[[ ${BASH_SOURCE[0]} != "$0" ]] || change_options "$@"
