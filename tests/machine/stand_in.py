"""A stand-in for Raspberry Pi OS Lite: Debian for amd64, with pi-gen's partitions and first boot.

`python -m tests.machine.stand_in` builds it, for `make image BASE=FILE`, and prints its path.
"""

from pathlib import Path

from tests.machine import roots
from tests.scripts.image import bases

FIRST_BOOT_FILES = Path(__file__).with_name("pi_gen")
# Some of what pi-gen enables. None of it may run on a stethoscope.
BASE_STEPS = "regenerate_ssh_host_keys sshswitch userconfig rpi-resize NetworkManager bluetooth"
# The real base's user is locked. This one can log in, so that the image has something to lock.
SETUP = f"""
    install -D /mnt/firstboot /usr/lib/raspberrypi-sys-mods/firstboot
    cp /mnt/*.service /usr/lib/systemd/system
    ln -s ../resize.service /usr/lib/systemd/system/multi-user.target.wants
    for step in {BASE_STEPS}; do systemctl enable base-step@$step; done
    systemd-sysusers --inline 'u pi 1000 - /home/pi /bin/sh'
    sed -i 's/^pi:[^:]*:/pi::/' /etc/shadow
    mkdir -p /etc/systemd/system/getty@tty1.service.d
    touch /etc/systemd/system/getty@tty1.service.d/autologin.conf
"""
BOOT_MIB = 512
# Nearly full, as the real one is: the package does not fit until the partition has grown.
ROOT_SPARE_MIB = 200


def stand_in():
    board = roots.board_root()

    def build(image):
        root = roots.copy_root(board, roots.CACHE / "stand-in.root")
        roots.chroot(root, SETUP, FIRST_BOOT_FILES)
        bases.write_files(root, bases.pi_gen_files("trixie"))
        used_mib = int(roots.run("du", "--summarize", "--block-size=1M", root).split()[0])
        bases.assemble(root, image, boot_mib=BOOT_MIB, root_mib=used_mib + ROOT_SPARE_MIB)
        roots.run("rm", "-rf", "--one-file-system", root)

    inputs = [board, SETUP, FIRST_BOOT_FILES, Path(bases.__file__)]
    return roots.cached("stand-in.img", inputs, build)


if __name__ == "__main__":
    print(stand_in())
