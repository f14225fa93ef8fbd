"""Everything that is measured in one window, before any judgement."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from murmurscope.analysis.features import audibility, pooling
from murmurscope.analysis.features.beats import Beats, find_beats, murmur_spans
from murmurscope.analysis.features.frame_inference import infer_frames
from murmurscope.analysis.features.stretches import Stretch, suspect_stretches
from murmurscope.analysis.signal.denoising import normalise, shrink
from murmurscope.analysis.signal.spectrogram import FRAME_RATE, HOP, REVISION
from murmurscope.analysis.signal.windows import RATE, Window
from murmurscope.common.arrays import Array


@dataclass(frozen=True)
class Measurement:
    """One window's features, beats and signal checks. `Window` explains the shares."""

    start_s: float
    seconds: float
    # The seconds in which the frame network detected a heart.
    usable_s: float
    clipped_share: float
    hum_share: float
    features: dict[str, float]
    beats: Beats
    # (spans, 2): start and end, in seconds from the window's start.
    murmur_spans: Array
    channel: int = 0
    silent_share: float = 0
    # In a long window, the parts to screen again by themselves.
    suspect_stretches: Sequence[Stretch] = ()


def measure(
    window: Window,
    network: Callable[[Array], Array],
    names: Sequence[str],
    *,
    denoised: bool = False,
    revision: int = REVISION,
) -> Measurement:
    """Run the frame network on a window, find its beats, and compute its features.

    The pooled and audibility features are always computed. The costly acoustic ones are computed
    only if `names` lists them. With `denoised`, the network's input goes through wavelet shrinkage
    first. `revision` is that of the front end that the network was trained on.
    """
    frames = infer_frames(
        shrink(window.signal, RATE) if denoised else window.signal, network, revision
    )
    beats = find_beats(frames, in_order=revision > 1)
    heard = window.signal
    if len(frames.places) < len(heard) // HOP:
        hops = heard[: len(heard) // HOP * HOP].reshape(-1, HOP)
        heard = hops[frames.places[frames.places < len(hops)]].ravel()
    features = pooling.pool(frames, beats) | audibility.audibility_features(heard, frames)
    if acoustic := [name for name in names if name not in features]:
        features |= acoustic_features(heard, acoustic)
    return Measurement(
        start_s=window.start_s,
        seconds=len(window.signal) / RATE,
        usable_s=int(frames.usable.sum()) / FRAME_RATE,
        clipped_share=window.clipped_share,
        hum_share=window.hum_share,
        features=features,
        beats=beats,
        murmur_spans=murmur_spans(frames),
        channel=window.channel,
        silent_share=window.silent_share,
        suspect_stretches=suspect_stretches(frames, len(window.signal) // HOP + 1),
    )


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
