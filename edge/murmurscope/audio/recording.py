"""Audio held in memory, from a file or a microphone."""

from dataclasses import dataclass

from murmurscope.common.arrays import Array


@dataclass(frozen=True, eq=False)
class Recording:
    """Float32 samples, (frames,) or (frames, channels), at `rate` Hz."""

    samples: Array
    rate: int

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate
