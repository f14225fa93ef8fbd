"""Build the virtual machine's root file systems. Each is cached until its inputs change.

    debian_root -> board_root -> package_disk, released_disk

apt and pip run in a chroot, which is many times faster than the emulated guest. This needs root.
"""

import fcntl
import hashlib
import os
import shutil
import struct
import subprocess
from pathlib import Path

import numpy as np

CHECKOUT = Path(__file__).parents[2]
CACHE = Path(os.environ.get("MURMURSCOPE_CACHE", CHECKOUT / "build/cache")).resolve()
RIG = Path(__file__).with_name("rig")
RELEASES = {"0.1.0": "35f1bd1", "0.2.0": "4049a9a"}

DEBIAN_PACKAGES = (
    "systemd-sysv udev dbus kmod procps fdisk e2fsprogs dosfstools exfatprogs ca-certificates "
    "python3 python3-venv alsa-utils libportaudio2 initramfs-tools zstd linux-image-amd64"
)
BUILD_PACKAGES = "gcc libc6-dev make swig python3-dev python3-pip python3-setuptools"
# Raspberry Pi OS has these groups and this file. The rest keeps the emulated boot short.
BOARD_SETUP = """
    systemd-sysusers --inline 'g gpio -' 'g i2c -'
    mkdir -p /boot/firmware
    printf 'dtparam=audio=on\\n[all]\\n' >/boot/firmware/config.txt
    echo stethoscope >/etc/hostname
    dpkg --install /mnt/python3-lgpio.deb
    cp /mnt/board.ko /lib/modules/*/
    depmod "$(ls /lib/modules)"
    printf '%s\\n' virtio_blk ext4 crc32c_generic >>/etc/initramfs-tools/modules
    update-initramfs -u
    systemctl mask apt-daily.timer apt-daily-upgrade.timer dpkg-db-backup.timer e2scrub_all.timer \\
        e2scrub_reap.service fstrim.timer getty.target
    systemd-machine-id-setup
    /lib/systemd/systemd-update-done
"""
# Two exams from synthetic files, and in /root what that release printed and exported for them.
RELEASED_SETUP = """
    firmware_config/install.sh
    echo '# The clinic wrote this.' >>/etc/murmurscope/device.toml
    cd /tmp
    /opt/murmurscope/venv/bin/python -c '
import soundfile
from murmurscope.analysis.synthetic import heart
for take in range(8):
    soundfile.write(f"{take}.wav", heart(10, 4000, murmur=take == 7, seed=take), 4000)'
    printf '[%s]\\nenabled = false\\n' leds button buzzer oled >replay.toml
    printf '[records]\\nenabled = true\\n' >>replay.toml
    setpriv --reuid murmurscope --regid murmurscope --clear-groups \\
        murmurscope run --config replay.toml --fast --replay ?.wav
    for number in 1 2; do murmurscope records show $number --json >/root/exam-$number.json; done
    murmurscope records export /root/export
"""
DISK_SIZE = "3G"


def run(*command, **options):
    """A host command's output. Its failure is raised with all that it printed."""
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    if done.returncode:
        raise RuntimeError(f"{command} gave {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout


def chroot(root, script, mnt):
    """Run a shell script in `root`, with the host's folder `mnt` as /mnt and its current folder.

    The mounts are private and end with the script. It downloads as the host does.
    """
    enter = """
        root=$1
        mount --rbind /dev "$root/dev"
        mount -t proc proc "$root/proc"
        mount --bind "$2" "$root/mnt"
        for file in /etc/resolv.conf /etc/ssl/certs/ca-certificates.crt; do
            mount --bind -o ro "$file" "$root$file"
        done
        exec chroot "$root" sh -ec "cd /mnt; $3"
    """
    inherited = {name: value for name, value in os.environ.items() if "PYTHON" not in name}
    environment = inherited | {
        "PATH": "/usr/local/bin:/usr/sbin:/usr/bin",
        "TMPDIR": "/tmp",
        "LC_ALL": "C.UTF-8",
        "DEBIAN_FRONTEND": "noninteractive",
    }
    return run("unshare", "--mount", "sh", "-ec", enter, "-", root, mnt, script, env=environment)


def cached(name, inputs, build):
    """The cache's entry `name`, which `build(path)` makes unless it was made from these inputs.

    An input is a string, a file, a folder of files, or another entry of the cache.
    """
    digest = hashlib.sha256()
    for each in inputs:
        if isinstance(each, str):
            digest.update(each.encode())
        elif each.parent == CACHE:
            digest.update(_stamp(each).read_bytes())
        else:
            for file in sorted(each.rglob("*")) if each.is_dir() else [each]:
                digest.update(file.read_bytes() if file.is_file() else b"")
    CACHE.mkdir(parents=True, exist_ok=True)
    entry = CACHE / name
    with (CACHE / f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (_stamp(entry).exists() and _stamp(entry).read_text() == digest.hexdigest()):
            print(f"Building {entry}", flush=True)
            _stamp(entry).unlink(missing_ok=True)
            run("rm", "-rf", "--one-file-system", entry)
            build(entry)
            _stamp(entry).write_text(digest.hexdigest())
    return entry


def _stamp(entry):
    return entry.with_name(f"{entry.name}.inputs")


def copy_root(source, target):
    run("rm", "-rf", "--one-file-system", target)
    run("cp", "--archive", "--reflink=auto", source, target)
    return target


def debian_root():
    """Debian Trixie for amd64, with its own kernel."""

    def build(root):
        debs = CACHE / "apt"
        debs.mkdir(exist_ok=True)
        initramfs = '"$1"/etc/initramfs-tools/conf.d'
        run(
            *("mmdebstrap", "--variant=apt", f"--include={DEBIAN_PACKAGES}"),
            *("--skip=essential/unlink", "--skip=download/empty", "--dpkgopt=force-unsafe-io"),
            f'--setup-hook=mkdir -p "$1"/var/cache/apt/archives {initramfs}',
            f'--setup-hook=printf "MODULES=list\\nCOMPRESSLEVEL=1\\n" >{initramfs}/small',
            f"--setup-hook=sync-in '{debs}' /var/cache/apt/archives",
            f"--customize-hook=sync-out /var/cache/apt/archives '{debs}'",
            *("trixie", root),
        )

    return cached("debian", [DEBIAN_PACKAGES], build)


def _compiled_parts():
    """A folder with board.ko and python3-lgpio.deb."""
    debian = debian_root()

    def install_compilers(root):
        packages = f"{BUILD_PACKAGES} linux-headers-$(ls /lib/modules)"
        script = f"apt-get update; apt-get install -y --no-install-recommends {packages}"
        chroot(copy_root(debian, root), script, RIG)

    sources = [RIG / "board.c", RIG / "build_parts.sh"]

    def build(folder):
        compilers = cached("compilers", [debian, BUILD_PACKAGES], install_compilers)
        folder.mkdir()
        for source in sources:
            shutil.copy(source, folder)
        chroot(compilers, "sh /mnt/build_parts.sh", folder)

    return cached("parts", [debian, *sources], build)


def board_root():
    """Debian with what murmurscope expects of a Pi, and the tests' shell. Copy it to change it."""
    debian, parts = debian_root(), _compiled_parts()

    def build(root):
        copy_root(debian, root)
        run("cp", "--recursive", "--no-target-directory", RIG / "files", root)
        # Ten seconds of a quiet room, as 32-bit stereo at 48 kHz, with the right channel silent.
        hiss = np.random.default_rng(0).integers(-(2**20), 2**20, (480_000, 2)) * [1, 0]
        hiss.astype("<i4").tofile(root / "usr/local/lib/rig/room.raw")
        chroot(root, BOARD_SETUP, parts)

    return cached("board", [debian, parts, RIG / "files", BOARD_SETUP], build)


def kernel_files():
    """The kernel and its initial RAM disk. The host unpacks the kernel, to save the guest time."""
    board = board_root()

    def unpack(kernel):
        packed = next(board.glob("boot/vmlinuz-*")).read_bytes()
        # The setup header gives the place and length of the payload: see the x86 boot protocol.
        offset, length = struct.unpack_from("<II", packed, 0x248)
        start = (packed[0x1F1] + 1) * 512 + offset
        payload = packed[start : start + length - 4]
        subprocess.run(["zstd", "-dqo", kernel], input=payload, check=True)

    return cached("vmlinux", [board], unpack), next(board.glob("boot/initrd.img-*"))


def newest_package():
    """From `make package`, or from `python -m scripts.package amd64 --quick`."""
    folders = (CHECKOUT / "dist", CHECKOUT / "build/package/quick")
    packages = [path for folder in folders for path in folder.glob("murmurscope_*_amd64.deb")]
    if not packages:
        raise RuntimeError("dist/ has no package for amd64. Run `make package`.")
    return max(packages, key=lambda path: path.stat().st_mtime)


def package_disk():
    """A disk on which apt has installed the newest package."""
    package = newest_package()
    return _disk("package", [package], f"apt-get install -y './{package.name}'", package.parent)


def released_disk(version):
    """A disk on which that release's own install.sh has run, and its program has stored exams."""

    def check_out(folder):
        folder.mkdir()
        run("git", "-C", CHECKOUT, "archive", "--output", folder / "source.tar", RELEASES[version])
        run("tar", "--extract", "--file", "source.tar", cwd=folder)

    source = cached(f"source-{version}", [RELEASES[version]], check_out)
    return _disk(version, [source], RELEASED_SETUP, source)


def _disk(name, inputs, install, mnt):
    board = board_root()

    def build(disk):
        root = copy_root(board, CACHE / f"{name}.root")
        chroot(root, f"{install}\n/lib/systemd/systemd-update-done", mnt)
        run("mke2fs", "-q", "-t", "ext4", "-E", "lazy_itable_init=0", "-d", root, disk, DISK_SIZE)
        run("rm", "-rf", "--one-file-system", root)

    return cached(f"{name}.img", [board, install, *inputs], build)
