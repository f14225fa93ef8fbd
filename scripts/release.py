"""Fetch the pinned base image, and gather what a release publishes. Needs only Python itself."""

import argparse
import hashlib
import json
import re
import shutil
import sys
import urllib.request
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from scripts import wheels
from scripts.commands import CHECKOUT, run
from scripts.package import DIST

# To move on, take both from Raspberry Pi's download page, and try the new image on a board.
BASE_URL = (
    "https://downloads.raspberrypi.com/raspios_lite_arm64/images/raspios_lite_arm64-2026-06-19/"
    "2026-06-18-raspios-trixie-arm64-lite.img.xz"
)
BASE_SHA256 = "acff736ca7945e3b305f07cda4abdb870910e12634991da69783611756e381b3"
IMAGER_LIST = "murmurscope-imager.json"
CHECKSUMS = "SHA256SUMS"
# Imager's names for the boards. A Zero 2 W goes by the Pi 3's.
BOARD_TAGS = ["pi3-64bit", "pi4-64bit", "pi5-64bit"]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.release", description=__doc__)
    steps = parser.add_subparsers(required=True, dest="step")
    steps.add_parser("base", help="download Raspberry Pi OS Lite").add_argument("file", type=Path)
    gathering = steps.add_parser("gather", help="fill dist/release from dist")
    gathering.add_argument("--url", required=True, help="the folder that will serve the files")
    gathering.add_argument("--tag", help="must be the version, after a v")
    args = parser.parse_args()
    if args.step == "base":
        fetch(BASE_URL, BASE_SHA256, args.file)
    else:
        folder = gather(DIST, args.url, args.tag)
        print("Publish these:", *sorted(folder.iterdir()), sep="\n  ")


def fetch(url: str, checksum: str, target: Path) -> None:
    """Download `url`, unless `target` has it. A file with another checksum never gets that name."""
    if target.is_file() and sha256(target) == checksum:
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f"{target.name}.part")
    try:
        with urllib.request.urlopen(url, timeout=60) as source, partial.open("wb") as file:
            shutil.copyfileobj(source, file)
        if (found := sha256(partial)) != checksum:
            sys.exit(f"{url} has the SHA-256 {found}, not {checksum}. Do not use it; try again.")
        partial.replace(target)
    except OSError as error:
        sys.exit(f"{url} cannot be downloaded ({error}). Check the network, and try again.")
    finally:
        partial.unlink(missing_ok=True)


def gather(dist: Path, url: str, tag: str | None = None) -> Path:
    """Make `dist`/release: the compressed image, packages, wheel, Imager's list and checksums."""
    source = (CHECKOUT / "edge/murmurscope/__init__.py").read_text()
    version = re.findall(r'__version__ = "(.+)"', source)[0]
    if tag not in (None, f"v{version}"):
        sys.exit(f"The tag is {tag}, but the program is version {version}. Tag it v{version}.")
    if not re.match("(https?|file)://.", url):
        sys.exit("URL must say where the files will be, starting with https:// or file://")
    images = list(dist.glob(f"murmurscope_{version}_*.img"))
    packages = list(dist.glob(f"murmurscope_{version}_*.deb"))
    if len(images) != 1 or not packages:
        sys.exit(f"{dist} needs the packages and one image of {version}. Run: make package image")
    (image,) = images

    folder = dist / "release"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for path in (*packages, wheels.build_wheel(CHECKOUT / "build/wheel")):
        shutil.copy(path, folder)
    run("xz", "--keep", "--force", "--threads=0", image)
    packed = Path(f"{image}.xz").replace(folder / f"{image.name}.xz")
    listed = imager_list(version, image, packed, f"{url.rstrip('/')}/{packed.name}")
    (folder / IMAGER_LIST).write_text(json.dumps(listed, indent=1) + "\n")
    lines = [f"{sha256(path)}  {path.name}\n" for path in sorted(folder.iterdir())]
    (folder / CHECKSUMS).write_text("".join(lines))
    return folder


def imager_list(version: str, image: Path, packed: Path, url: str) -> dict[str, Any]:
    """A repository for Raspberry Pi Imager, as its doc/json-schema/os-list-schema.json has it."""
    boards = {
        "name": "Raspberry Pi Zero 2 W, 3, 4 or 5",
        "description": "One image serves them all",
        "tags": BOARD_TAGS,
        "matching_type": "inclusive",
        "default": True,
    }
    entry = {
        "name": f"murmurscope {version}",
        "description": "Screens for heart murmurs offline. Not a certified medical device",
        "icon": "",
        "url": url,
        "release_date": datetime.now(UTC).date().isoformat(),
        "extract_size": image.stat().st_size,
        "extract_sha256": sha256(image),
        "image_download_size": packed.stat().st_size,
        "image_download_sha256": sha256(packed),
        "devices": BOARD_TAGS,
        # Imager then offers no customisation.
        "init_format": "none",
    }
    return {"imager": {"devices": [boards]}, "os_list": [entry]}


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


if __name__ == "__main__":
    main()
