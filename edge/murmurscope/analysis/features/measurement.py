"""Everything that is measured in one window, before any judgement."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from murmurscope.analysis.features import audibility, pooling
from murmurscope.analysis.features.frame_inference import FrameInference, infer_frames
from murmurscope.analysis.signal.denoising import normalise, shrink
from murmurscope.analysis.signal.spectrogram import FRAME_RATE, REVISION
from murmurscope.analysis.signal.windows import RATE, Window
from murmurscope.common.arrays import Array, runs

# A murmur is marked where it is at least this likely to be sounding.
SOUNDING_FROM = 0.3


@dataclass(frozen=True)
class Measurement:
    """One window's features and signal checks. `Window` explains the shares."""

    start_s: float
    seconds: float
    # The seconds in which the frame network detected a heart.
    usable_s: float
    clipped_share: float
    hum_share: float
    features: dict[str, float]
    # When a murmur starts and stops sounding, in seconds from the recording's start.
    murmur_spans_s: Sequence[tuple[float, float]] = ()
    channel: int = 0
    silent_share: float = 0
    # A noise gate seems to have turned the sound down between the beats.
    is_gated: bool = False


def measure(
    window: Window,
    network: Callable[[Array], Array],
    names: Collection[str],
    *,
    denoised: bool = False,
    revision: int = REVISION,
) -> tuple[Measurement, FrameInference]:
    """Run the frame network on a window, and compute its features.

    The cheap features are always computed, and the others only if `names` lists them. With
    `denoised`, the network's input goes through wavelet shrinkage first. `revision` is that of the
    front end that the network was trained on.
    """
    signal = window.signal
    frames = infer_frames(shrink(signal, RATE) if denoised else signal, network, revision)
    features = pooling.pool(frames, names, revision)
    features |= audibility.audibility_features(signal, frames, names)
    if acoustic := [name for name in names if name not in features]:
        features |= acoustic_features(signal, acoustic)
    seconds = len(signal) / RATE
    spans = runs(frames.sounding > SOUNDING_FROM).tolist()
    measured = Measurement(
        start_s=window.start_s,
        seconds=seconds,
        usable_s=min(int(frames.usable.sum()) / FRAME_RATE, seconds),
        clipped_share=window.clipped_share,
        hum_share=window.hum_share,
        features=features,
        murmur_spans_s=[
            (_edge_s(window, first), _edge_s(window, after))
            for first, after in spans
            if after - first > 1
        ],
        channel=window.channel,
        silent_share=window.silent_share,
        is_gated=audibility.is_gated(features),
    )
    return measured, frames


def _edge_s(window: Window, frame: int) -> float:
    return round(window.start_s + max(frame - 0.5, 0) / FRAME_RATE, 3)


def acoustic_features(signal: Array, names: Sequence[str]) -> dict[str, float]:
    """The named functionals and Shannon-envelope features of (samples,) at 2 kHz, denoised."""
    # Imported late: a bundle that lists none of them should not wait for it.
    from murmurscope.analysis.features import functionals, shannon

    clean = normalise(shrink(signal, RATE))
    others = [name for name in names if name not in shannon.NAMES]
    envelope = shannon.shannon_features(clean, RATE) if len(others) < len(names) else {}
    return envelope | functionals.functionals(clean, RATE, others)


def feature_blocks() -> dict[str, tuple[str, ...]]:
    """Every feature's name, by block."""
    from murmurscope.analysis.features import functionals, shannon

    return {"frames": pooling.NAMES, "functionals": functionals.NAMES, "shannon": shannon.NAMES}
