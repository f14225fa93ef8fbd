"""A model that measures each window once, however many operating points then judge it."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field

from murmurscope.analysis.features.measurement import Measurement
from murmurscope.analysis.signal.windows import Window
from murmurscope.model.pipeline import Model


@dataclass(frozen=True)
class _Remembering(Model):
    measured: dict[tuple[object, ...], Measurement] = field(default_factory=dict)

    def measure(self, window: Window, names: Sequence[str] | None = None) -> Measurement:
        sound = hashlib.sha256(window.signal.tobytes()).digest()
        key = (sound, window.start_s, window.channel, names and tuple(names))
        if key not in self.measured:
            self.measured[key] = super().measure(window, names)
        return self.measured[key]


def remembering(model: Model) -> Model:
    return _Remembering(model.manifest, model.transform, model.frame_network, model.classifier)
