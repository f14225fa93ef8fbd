#!/bin/sh
# Install those of the named Debian packages that are missing, saying so first.
set -eu

if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian. If a step fails, install your system's equivalents of: $*" >&2
    exit 0
fi

missing=
for package; do
    dpkg-query -W -f='${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed ||
        missing="$missing $package"
done
[ -n "$missing" ] || exit 0

sudo=
if [ "$(id -u)" != 0 ]; then
    if ! command -v sudo >/dev/null; then
        echo "System packages are missing. As root, run: apt-get install$missing" >&2
        exit 1
    fi
    sudo=sudo
fi

echo "Installing system packages with ${sudo:+sudo }apt-get:$missing"
# One unreachable third-party source should not stop packages that come from Debian.
$sudo apt-get -qq update || echo "Some package lists could not be updated; going on." >&2
# shellcheck disable=SC2086  # one word a package
$sudo env DEBIAN_FRONTEND=noninteractive \
    apt-get -qq -y -o DPkg::Lock::Timeout=120 --no-install-recommends install $missing >/dev/null
