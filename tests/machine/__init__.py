"""`make check-device`: the installed package under a real kernel, systemd and udev, in QEMU."""
