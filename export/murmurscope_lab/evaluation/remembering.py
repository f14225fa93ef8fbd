"""A model that scores each window once, however many operating points then judge it."""

import hashlib
from dataclasses import dataclass, field

from murmurscope.analysis.decision.recording import Scored
from murmurscope.analysis.features.frame_inference import FrameInference
from murmurscope.analysis.signal.windows import Window
from murmurscope.model.pipeline import Model

# About 600 MB: more than one fold of CirCor as it was recorded.
MOST_REMEMBERED = 8000


@dataclass(frozen=True)
class _Remembering(Model):
    heard: dict[tuple[object, ...], tuple[Scored, FrameInference]] = field(default_factory=dict)

    def hear(self, window: Window) -> tuple[Scored, FrameInference]:
        key = (hashlib.sha256(window.signal.tobytes()).digest(), window.start_s, window.channel)
        if key in self.heard:
            return self.heard[key]
        result = super().hear(window)
        if len(self.heard) < MOST_REMEMBERED:
            self.heard[key] = result
        return result


def remembering(model: Model) -> Model:
    return _Remembering(model.manifest, model.transform, model.frame_network, model.classifier)
