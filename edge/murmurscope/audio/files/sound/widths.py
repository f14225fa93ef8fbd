"""Tell 32-bit samples that pass for 16-bit ones. They play at half speed, which hides a murmur."""

import numpy as np

PROBE_FRAMES = 2048
READ_AS_32_BIT = "The header says 16 bits, but the samples have 32, and were read so."
# The verdict is the median over these, so that no click can sway it.
_PARTS = 16
_FEWEST_FRAMES = 16 * _PARTS
_UNLIKE = 3
# Steps over spread: 1.4 for white noise, 2 for a tone that samples alternately up and down.
_ROUGHEST = 1.8


def hidden_32_bits(content: bytes, channels: int, order: str = "<") -> str | None:
    """`s32` or `f32`, if that is what these supposedly 16-bit frames are."""
    frames = len(content) // (4 * channels) // _PARTS * _PARTS
    if frames < _FEWEST_FRAMES:
        return None
    content = content[: frames * 4 * channels]
    # Loud 16-bit sound may pass for floats, but then it does so from the next sample too.
    if _float_share(content, order) > 0.99 and _float_share(content[2:-2], order) < 0.5:
        return "f32"
    words = np.frombuffer(content, f"{order}i4").reshape(-1, channels).astype(np.float64)
    # A few counts high, where the upper half holds only the sign.
    sizes = np.abs(words)
    if channels == 1 and sizes.max() < 2**15 and np.count_nonzero(sizes > 1) > frames / 8:
        return "s32"
    halves = np.frombuffer(content, f"{order}i2").astype(np.float32)
    # In real 16-bit sound, a channel's even and odd samples move alike. Halves of words don't.
    steps = np.abs(np.diff(halves.reshape(_PARTS, -1, 2, channels), axis=1)).mean(axis=1)
    most, least = steps.max(axis=1), steps.min(axis=1)
    moving = most > 0.05
    unlike = (moving & (most > _UNLIKE * least)).sum(axis=0)
    if not ((unlike >= 3) & (2 * unlike > moving.sum(axis=0))).any():
        return None
    spread = np.abs(words - words.mean(axis=0)).mean()
    return "s32" if np.abs(np.diff(words, axis=0)).mean() < _ROUGHEST * spread else None


def _float_share(content: bytes, order: str) -> float:
    """How many words could be floats of sound. Integers read as floats have wild exponents."""
    values = np.frombuffer(content, f"{order}f4")
    with np.errstate(invalid="ignore"):
        if not ((values > 0).any() and (values < 0).any()):
            return 0
        sizes = np.abs(values[values != 0])
        return float(((sizes > 1e-10) & (sizes < 1e5)).mean())
