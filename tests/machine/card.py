"""A card that was flashed with the image, and packages to upgrade it with."""

import shutil

from scripts.image import build, disk
from scripts.package import ENVIRONMENT
from tests.machine import roots
from tests.machine.machine import Machine
from tests.machine.stand_in import stand_in
from tests.scripts.image.bases import write_files

CARD_BYTES = 4 * 2**30


def card_image():
    """What `make image` makes of the stand-in and the newest package."""
    base, package = stand_in(), roots.newest_package()

    def make(image):
        work = roots.CACHE / "card.work"
        shutil.rmtree(work, ignore_errors=True)
        work.mkdir()
        build.build(base, work, package).replace(image)
        shutil.rmtree(work)

    recipe = [build.SCRIPTS, *sorted(roots.CHECKOUT.glob("scripts/image/*.py"))]
    return roots.cached("card.img", [base, package, *recipe], make)


def boot_file(name):
    """A text file on a fresh card's boot partition, or "" if there is none."""
    image = card_image()
    return disk.read_fat(image, disk.read_table(image)[1][0], f"/{name}")


def flash(folder, boot_files=(), **options):
    """A machine with a fresh card, to whose boot partition a laptop has copied `boot_files`."""
    card = folder / "card.img"
    roots.run("cp", "--sparse=always", card_image(), card)
    with card.open("ab") as file:
        file.truncate(CARD_BYTES)
    boot = disk.read_table(card)[1][0]
    for path in boot_files:
        roots.run("mcopy", "-o", "-i", f"{card}@@{boot.offset}", path, "::")
    # The firmware's job. The Pi's consoles do not exist here.
    words = disk.read_fat(card, boot, "/cmdline.txt").split()
    arguments = " ".join(word for word in words if "console=" not in word)
    return Machine(folder, card, arguments, **options)


def with_version(package, version, target):
    """Copy a package to `target` under another version.

    To spare the emulator, it is uncompressed, and lacks the libraries for Bookworm's Python.
    """
    tree = target.with_suffix(".tree")
    roots.run("dpkg-deb", "--raw-extract", package, tree)
    shutil.rmtree(tree / ENVIRONMENT / "lib/python3.11")
    roots.run("sed", "-i", f"s/^Version: .*/Version: {version}/", tree / "DEBIAN/control")
    roots.run("dpkg-deb", "-Znone", "--build", tree, target)
    shutil.rmtree(tree)
    return target


def empty_package(target, version="99", architecture="amd64", depends="dpkg"):
    """A package that has murmurscope's name, and whose program cannot be found."""
    tree = target.with_suffix(".tree")
    control = (
        f"Package: murmurscope\nVersion: {version}\nArchitecture: {architecture}\n"
        f"Depends: {depends}\nMaintainer: Tests <tests@example.org>\nDescription: empty\n"
    )
    write_files(tree, {"DEBIAN/control": control, f"{ENVIRONMENT}/bin/murmurscope": ""})
    roots.run("dpkg-deb", "-Znone", "--build", tree, target)
    shutil.rmtree(tree)
    return target
