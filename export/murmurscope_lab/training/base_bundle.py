"""The shipped bundle whose frame network a run borrows."""

import hashlib
from dataclasses import dataclass

from murmurscope.errors import DataError
from murmurscope.model import shipped
from murmurscope.model.bundle import FRAME_NETWORK, load_bundle
from murmurscope.model.manifest import Manifest


@dataclass(frozen=True)
class BaseBundle:
    """A classifier fitted to one network's features gives nonsense on another's."""

    name: str
    # SHA-256 of its `frames.tflite`.
    checksum: str

    @classmethod
    def named(cls, name: str) -> "BaseBundle":
        return cls(name, hashlib.sha256(_read(name, "tflite")).hexdigest())

    def manifest(self) -> Manifest:
        self._check()
        return load_bundle(shipped.folder(self.name), "tflite").manifest

    def network(self, backend: str) -> bytes:
        self._check()
        return _read(self.name, backend)

    def _check(self) -> None:
        if self.name not in shipped.names() or self != BaseBundle.named(self.name):
            raise DataError(
                f"The run was fitted on a frame network that this installation lacks: {self.name} "
                f"({self.checksum[:12]}). Use the release that trained it, or train again."
            )


# Runs of version 1 say only "the shipped one", which was this.
FIRST_BASE_BUNDLE = BaseBundle(
    "circor-1", "cfdfe5608e1d4e9bdfddacc43f29c2997c3c2f7cd7002b734b31906c4be2a989"
)


def _read(name: str, backend: str) -> bytes:
    return (shipped.folder(name) / f"{FRAME_NETWORK}.{backend}").read_bytes()
