"""Open a bundle: a folder with a manifest, two networks for each back end, and a transform.

One that is damaged, too new, or wrong in its self-test is refused.
"""

import hashlib
import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from murmurscope.errors import BundleError, UsageError
from murmurscope.model.backends import BACKENDS
from murmurscope.model.manifest import (
    FIRST_FRONT_END,
    FORMAT_VERSION,
    FRONT_END,
    Manifest,
    from_dict,
    own_checksum,
)
from murmurscope.model.pipeline import Model, Transform

MANIFEST = "manifest.json"
TRANSFORM = "transform.npz"
# The networks' file names, before the back end's suffix.
FRAME_NETWORK = "frames"
CLASSIFIER = "classifier"
# The most that any self-test output, all of which lie within ±1, may differ from the manifest's.
TOLERANCE = 1e-3
# Each runtime rounds 8-bit arithmetic in its own way.
EIGHT_BIT_TOLERANCE = 0.1
REMEDY = "Copy or export it again."


def load_bundle(folder: Path, backend: str) -> Model:
    """Verify every checksum, open the networks on `backend`, and run the self-test.

    Raises `BundleError` if any of that fails, and `UsageError` for an unknown back end.
    """
    if backend not in BACKENDS:
        raise UsageError(f"There is no back end {backend!r}. Choose {' or '.join(BACKENDS)}.")
    content = _read_manifest(folder)
    files = {name: _read(folder, name, digest) for name, digest in content["checksums"].items()}
    try:
        with np.load(io.BytesIO(files[TRANSFORM]), allow_pickle=False) as matrices:
            transform = Transform(**matrices)
        model = open_model(from_dict(content), transform, files, backend)
        error = np.abs(model.self_test() - content["self_test"]).max()
    except BundleError:
        raise
    except Exception as cause:
        # The runtimes raise types of their own, which cannot be named without importing them.
        raise BundleError(
            f"The model in {folder} cannot be run by the {backend} back end ({cause}). "
            "Try the other back end, or export it again."
        ) from cause
    if not error <= (EIGHT_BIT_TOLERANCE if model.manifest.eight_bit else TOLERANCE):
        raise BundleError(
            f"The model in {folder} fails its self-test on the {backend} back end "
            f"(off by {error:.3g}). Reinstall that runtime, or try the other back end."
        )
    return model


def open_model(
    manifest: Manifest, transform: Transform, files: Mapping[str, bytes], backend: str
) -> Model:
    """Build a model from a bundle's files, given by name, with no checks."""
    networks = (files[f"{name}.{backend}"] for name in (FRAME_NETWORK, CLASSIFIER))
    return Model(manifest, transform, *map(BACKENDS[backend], networks))


def _read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    try:
        content: dict[str, Any] = json.loads(path.read_bytes())
        too_new = content["format_version"] > FORMAT_VERSION
    except OSError as error:
        raise BundleError(
            f"{path} cannot be read: {error.strerror}. "
            "Give the folder that `murmurscope-lab export` wrote."
        ) from None
    except (ValueError, LookupError, TypeError):
        raise BundleError(f"{path} is damaged, or is no bundle's manifest. {REMEDY}") from None
    if too_new:
        raise BundleError(
            f"{path} is too new: it has format version {content['format_version']}, and this "
            f"release reads up to {FORMAT_VERSION}. Upgrade murmurscope."
        )
    if content.get("checksum") != own_checksum(content):
        raise BundleError(f"{path} is damaged or edited: its checksum is wrong. {REMEDY}")
    if content["front_end"] not in (FRONT_END, FIRST_FRONT_END):
        raise BundleError(f"{path} asks for a front end that this release lacks. Upgrade it.")
    return content


def _read(folder: Path, name: str, digest: str) -> bytes:
    try:
        content = (folder / name).read_bytes()
    except OSError as error:
        raise BundleError(f"{folder / name} cannot be read: {error.strerror}. {REMEDY}") from None
    if hashlib.sha256(content).hexdigest() != digest:
        raise BundleError(f"{folder / name} is damaged: its checksum is wrong. {REMEDY}")
    return content
