"""Make disk images that are laid out as pi-gen lays out Raspberry Pi OS Lite."""

from scripts.commands import run
from scripts.image import disk

DISK_ID = "5ca1ab1e"
FIRST_BOOT = {
    "bookworm": "quiet init=/usr/lib/raspberrypi-sys-mods/firstboot",
    "trixie": "resize",
}
ROOT_ARGUMENTS = f"root=PARTUUID={DISK_ID}-02 rootfstype=ext4 fsck.repair=yes rootwait"
CMDLINE = f"console=serial0,115200 console=tty1 {ROOT_ARGUMENTS}"
ISSUE = (
    "Raspberry Pi reference 2026-01-01\n"
    "Generated using pi-gen, https://github.com/RPi-Distro/pi-gen, 0000000, stage2\n"
)


def pi_gen_files(release):
    """The files by which such an image is known, by their paths in the running system."""
    return {
        "boot/firmware/cmdline.txt": f"{CMDLINE} {FIRST_BOOT[release]}\n",
        "boot/firmware/config.txt": "dtparam=audio=on\narm_64bit=1\n\n[cm4]\notg_mode=1\n\n[all]\n",
        "boot/firmware/issue.txt": ISSUE,
        "boot/firmware/overlays/README": "The firmware's overlays would be here.\n",
        "boot/firmware/user-data": "#cloud-config\n",
        "etc/rpi-issue": ISSUE,
        "etc/machine-id": "uninitialized\n",
        "etc/fstab": (
            "proc /proc proc defaults 0 0\n"
            f"PARTUUID={DISK_ID}-01 /boot/firmware vfat defaults 0 2\n"
            f"PARTUUID={DISK_ID}-02 / ext4 defaults,noatime 0 1\n"
        ),
    }


def write_files(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).unlink(missing_ok=True)
        (root / name).write_text(text)


def assemble(root, image, *, boot_mib, root_mib, boot_label="bootfs"):
    """Make `image` of the folder `root`, whose boot/firmware is moved to the FAT partition."""
    boot = disk.Partition(disk.ALIGNMENT_BYTES, boot_mib * disk.MIB, disk.FAT32_TYPE)
    system = disk.Partition(boot.end, root_mib * disk.MIB, disk.LINUX_TYPE)
    disk.write_table(image, DISK_ID, [boot, system])
    first_sector = str(boot.offset // disk.SECTOR_BYTES)
    run("mkfs.vfat", "-n", boot_label, "--offset", first_sector, image, str(boot.size // 1024))
    disk.copy_to_fat(root / "boot/firmware", image, boot)
    run("find", root / "boot/firmware", "-mindepth", "1", "-delete")
    placement = ("-E", f"offset={system.offset}", image, f"{root_mib}M")
    run("mkfs.ext4", "-q", "-F", "-L", "rootfs", "-d", root, *placement)
    return image
