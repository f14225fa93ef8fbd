#!/bin/sh
# Runs in a root with compilers. Builds the board's kernel module and a python3-lgpio package,
# which Raspberry Pi's archive has and Debian's lacks. Both are left in the current folder.
set -eu

LGPIO=0.2.2.0
work=$(mktemp -d)

cp "$(dirname "$0")/board.c" "$work"
echo 'obj-m := board.o' >"$work/Kbuild"
make -s -C /lib/modules/*/build M="$work" modules
cp "$work/board.ko" .

# PYPI=1 links lgpio's C library into the extension.
package=$work/python3-lgpio
PYPI=1 pip install --quiet --no-deps --no-build-isolation --no-binary lgpio \
    --target "$package/usr/lib/python3/dist-packages" "lgpio==$LGPIO"
mkdir "$package/DEBIAN"
cat >"$package/DEBIAN/control" <<END
Package: python3-lgpio
Version: $LGPIO-1
Architecture: amd64
Maintainer: murmurscope's tests
Depends: python3
Description: lgpio from its source, in place of Raspberry Pi's package
END
dpkg-deb --root-owner-group --build "$package" python3-lgpio.deb
