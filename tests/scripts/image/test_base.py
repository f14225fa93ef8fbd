import lzma

import pytest

from scripts.image import disk
from scripts.image.base import UnknownBaseError, recognise
from scripts.image.build import build
from tests.scripts.image import bases

STATUS = "Package: dash\nArchitecture: all\n\nPackage: dpkg\nEssential: yes\nArchitecture: {}\n"
CMDLINE = "boot/firmware/cmdline.txt"


def base(folder, changes=None, release="trixie", **options):
    files = bases.pi_gen_files(release) | {
        "usr/lib/os-release": f"ID=debian\nVERSION_CODENAME={release}\n",
        "var/lib/dpkg/status": STATUS.format("arm64"),
    }
    bases.write_files(folder / "root", files | (changes or {}))
    return bases.assemble(folder / "root", folder / "base.img", boot_mib=8, root_mib=4, **options)


@pytest.mark.parametrize(("release", "kept"), [("bookworm", ["quiet"]), ("trixie", [])])
def test_lite_is_recognised_and_loses_only_its_first_boot_step(tmp_path, release, kept):
    found = recognise(base(tmp_path, release=release))
    assert (found.release, found.architecture, found.disk_id) == (release, "arm64", bases.DISK_ID)
    assert found.kernel_arguments == bases.CMDLINE.split() + kept


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("etc/rpi-issue", "", "pi-gen did not make it"),
        ("etc/rpi-issue", bases.ISSUE.replace("stage2", "stage4"), "stage4"),
        ("usr/lib/os-release", "VERSION_CODENAME=bullseye\n", "bullseye"),
        ("var/lib/dpkg/status", STATUS.format("armhf"), "armhf"),
        ("etc/fstab", "LABEL=rootfs / ext4 defaults 0 1\n", "fstab"),
        ("boot/firmware/config.txt", "", "config.txt"),
        (CMDLINE, bases.CMDLINE, "already been started"),
        (CMDLINE, f"{bases.CMDLINE} resize systemd.run=/boot/firstrun.sh", "firstrun.sh"),
        (CMDLINE, f"{bases.CMDLINE} init=/usr/lib/new-first-boot", "new-first-boot"),
        (CMDLINE, "rootwait resize", "no root partition"),
    ],
)
def test_another_system_is_refused_with_its_difference(tmp_path, name, text, cause):
    with pytest.raises(UnknownBaseError, match=cause):
        recognise(base(tmp_path, {name: text}))


def test_another_layout_is_refused(tmp_path):
    image = base(tmp_path, boot_label="system-boot")
    with pytest.raises(UnknownBaseError, match="vfat system-boot"):
        recognise(image)
    _, partitions = disk.read_table(image)
    with image.open("ab") as file:
        file.truncate(partitions[1].end - disk.MIB)
    with pytest.raises(UnknownBaseError, match="cut short"):
        recognise(image)
    third = disk.Partition(partitions[1].end, disk.MIB, disk.LINUX_TYPE)
    disk.write_table(image, bases.DISK_ID, [*partitions, third])
    with pytest.raises(UnknownBaseError, match="partitions"):
        recognise(image)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no disk image"),
        (b"<html>Not found</html>" * 99, "no disk image"),
        (lzma.compress(bytes(4096)), "no disk image"),
        (lzma.compress(bytes(4096))[:-9], "Download it again"),
    ],
    ids=["empty", "web page", "xz of something else", "half an xz"],
)
def test_a_file_that_is_no_image_ends_the_build_with_a_remedy(tmp_path, content, cause):
    (source := tmp_path / "download").write_bytes(content)
    with pytest.raises(SystemExit, match=cause):
        build(source, tmp_path)
    assert source.read_bytes() == content


def test_the_boot_partition_is_copied_out_and_back(tmp_path):
    image = base(tmp_path)
    boot = recognise(image).boot
    disk.copy_from_fat(image, boot, tmp_path / "out")
    (tmp_path / "out/user-data").unlink()
    (tmp_path / "out/a long name.txt").write_text("new")
    disk.copy_to_fat(tmp_path / "out", image, boot)
    assert disk.read_fat(image, boot, "/a long name.txt") == "new"
    assert disk.read_fat(image, boot, "/user-data") == ""
    assert "overlays" in disk.read_fat(image, boot, "/overlays/README")
    assert recognise(image).boot == boot
