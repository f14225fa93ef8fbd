"""Detect 32-bit samples that are labelled 16-bit. They play at half speed, which hides a murmur."""

import numpy as np

PROBE_FRAMES = 2048
READ_AS_32_BIT = "The header says 16 bits, but the samples have 32, and were read so."
# The probe is cut into parts that vote, so that no click decides.
_PARTS = 16
_FEWEST_FRAMES = 16 * _PARTS
_FEWEST_VOTES = 3
# The ratio of mean step sizes at which a channel's even and odd samples count as unlike.
_UNLIKE_RATIO = 3
# The mean step, in counts, below which a part is silent and has no vote.
_SILENT_STEP = 0.05
# Mean step over mean deviation: 1.4 for white noise, 2 for a tone at the Nyquist frequency.
_ROUGHEST = 1.8
# The magnitudes that float samples have, and the share of the words that must be within them.
_FLOAT_RANGE = (1e-10, 1e5)
_FLOAT_SHARE = 0.99


def hidden_32_bits(content: bytes, channels: int, order: str = "<") -> str | None:
    """`s32` or `f32`, if that is what these supposedly 16-bit frames are."""
    frames = len(content) // (4 * channels) // _PARTS * _PARTS
    if frames < _FEWEST_FRAMES:
        return None
    content = content[: frames * 4 * channels]
    # Loud 16-bit sound may pass for floats, but then also when shifted by one sample.
    if _float_share(content, order) > _FLOAT_SHARE and _float_share(content[2:-2], order) < 0.5:
        return "f32"
    words = np.frombuffer(content, f"{order}i4").reshape(-1, channels).astype(np.float64)
    # A faint 32-bit signal: each word's upper half holds only its sign.
    sizes = np.abs(words)
    if channels == 1 and sizes.max() < 2**15 and np.count_nonzero(sizes > 1) > frames / 8:
        return "s32"
    halves = np.frombuffer(content, f"{order}i2").astype(np.float32)
    # In real 16-bit sound, even and odd samples move alike. The halves of a word do not.
    steps = np.abs(np.diff(halves.reshape(_PARTS, -1, 2, channels), axis=1)).mean(axis=1)
    most, least = steps.max(axis=1), steps.min(axis=1)
    moving = most > _SILENT_STEP
    unlike = (moving & (most > _UNLIKE_RATIO * least)).sum(axis=0)
    if not ((unlike >= _FEWEST_VOTES) & (2 * unlike > moving.sum(axis=0))).any():
        return None
    spread = np.abs(words - words.mean(axis=0)).mean()
    return "s32" if np.abs(np.diff(words, axis=0)).mean() < _ROUGHEST * spread else None


def _float_share(content: bytes, order: str) -> float:
    """The share of words that could be float samples. Integers give wild exponents."""
    values = np.frombuffer(content, f"{order}f4")
    with np.errstate(invalid="ignore"):
        if not ((values > 0).any() and (values < 0).any()):
            return 0
        sizes = np.abs(values[values != 0])
        return float(((sizes > _FLOAT_RANGE[0]) & (sizes < _FLOAT_RANGE[1])).mean())
