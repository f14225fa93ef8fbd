"""`make image`: turn a Raspberry Pi OS Lite image into murmurscope's card image, in dist/."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from scripts.image.build import build
from scripts.package import DIST

parser = argparse.ArgumentParser(prog="python -m scripts.image", description=__doc__)
parser.add_argument("base", type=Path, help="the .img or .img.xz, which is left unchanged")
parser.add_argument("--package", type=Path, metavar="FILE", help="a .deb, in place of a new one")
args = parser.parse_args()
DIST.mkdir(exist_ok=True)
# Beside the result, since /tmp may be in memory.
with TemporaryDirectory(dir=DIST) as work:
    image = build(args.base, Path(work), args.package)
    print(f"Write this to a card: {image.replace(DIST / image.name)}")
