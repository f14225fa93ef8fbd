#!/usr/bin/env bash
# Install, upgrade or remove murmurscope on Raspberry Pi OS, from a checkout. Safe to run again.
set -euo pipefail

SOURCE=$(dirname "$(dirname "$(realpath "$0")")")
# shellcheck source=firmware_config/setup.sh
. "$SOURCE/firmware_config/setup.sh"

usage() {
    cat <<END
usage: sudo firmware_config/install.sh [OPTION]...

$OPTIONS_HELP
  --uninstall        remove the software; keep the configuration and the records
  --root DIR         write the system's files under DIR, to try the installer out; installs no
                     package and starts nothing. DIR needs boot/firmware/config.txt and
                     etc/os-release
END
}

check_supported() {
    grep -qsE '^VERSION_CODENAME="?(bookworm|trixie)"?$' "$root/etc/os-release" ||
        fail "This needs Raspberry Pi OS Bookworm or Trixie. Write one of them to the card."
    # Not uname: the 32-bit system boots a 64-bit kernel on a Pi 4 or 5.
    if [[ -d $root/usr/lib/arm-linux-gnueabihf && ! -d $root/usr/lib/aarch64-linux-gnu ]]; then
        fail "This is a 32-bit system. Write Raspberry Pi OS Lite (64-bit) to the card."
    fi
}

# Build beside the running version and switch only once the new one works, so that a failed
# upgrade leaves a working stethoscope.
install_software() {
    local venv old packages
    grep -v '^#' "$SOURCE/packaging/system-packages.txt" |
        xargs "$SOURCE/scripts/system-packages.sh" python3-lgpio python3-venv
    mkdir -p /opt/murmurscope
    venv=$(mktemp -d /opt/murmurscope/venv-XXXXXX)
    # shellcheck disable=SC2064  # the path is fixed now
    trap "rm -rf $venv" EXIT
    chmod 755 "$venv"
    echo "Installing murmurscope into /opt/murmurscope"
    /usr/bin/python3 -m venv "$venv"
    # /tmp may be in memory, of which the smallest board has little.
    TMPDIR=/var/tmp "$venv/bin/pip" install --quiet --disable-pip-version-check --no-cache-dir \
        --prefer-binary --constraint "$SOURCE/packaging/pins.txt" "${SOURCE}[pi,onnx]" ||
        fail "pip failed, and nothing was changed. Check the network and the clock; then try again."
    # lgpio has no wheel for every Python. Linking apt's copy exposes no other system package.
    packages=$("$venv/bin/python" -c 'import site; print(site.getsitepackages()[0])')
    ln -s /usr/lib/python3/dist-packages/{lgpio.py,_lgpio*.so} "$packages"
    "$venv/bin/python" -c 'import _lgpio' ||
        fail "lgpio, which drives the pins, does not load. Run: apt-get reinstall python3-lgpio"
    "$venv/bin/murmurscope" demo >/dev/null || fail "The new version fails its test; it was removed."
    sync
    stop_service
    trap - EXIT
    ln -sfnT "$venv" /opt/murmurscope/venv
    for old in /opt/murmurscope/venv-*; do
        [[ $old == "$venv" ]] || rm -rf "$old"
    done
}

install_files() {
    local source place
    while read -r source place; do
        put "$root/etc/$place" <"$SOURCE/$source"
    done < <(listed_files)
    rm -f "${RETIRED[@]/#/"$root"}"
    mkdir -p "$root/usr/local/bin"
    ln -sfnT /opt/murmurscope/venv/bin/murmurscope "$root/usr/local/bin/murmurscope"
}

install_all() {
    check_supported
    [[ -n $root ]] || install_software
    install_files
    set_up
}

uninstall_all() {
    tear_down
    remove_installer_files
    if systemd_runs; then systemctl daemon-reload; fi
    echo "Removed. Kept: $root/etc/murmurscope, the records in $root/var/lib/murmurscope, their users."
}

action=install_all
while (($#)); do
    case $1 in
        --uninstall) action=uninstall_all ;;
        -h | --help) usage && exit ;;
        *)
            set_option "$1" "${2:-}"
            shift
            ;;
    esac
    shift
done
check_writable
[[ ! -e $root/usr/lib/murmurscope/pyvenv.cfg ]] ||
    fail "The murmurscope package is installed. Use apt and murmurscope-setup, or remove it first."
$action
