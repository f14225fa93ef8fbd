"""Read S1 and S2 off the states as a cycle: each in turn, with a systole of steady length.

The best path runs over the likely sounds, not over frames, which would cost far more in NumPy.
Diastole is held only loosely, since an uneven rhythm changes it from beat to beat.
"""

import numpy as np

from murmurscope.analysis.features import frame_outputs
from murmurscope.common.arrays import Array

# Durations are in frames, and scores are log odds.
SHAPE = np.array([0.1, 0.25, 0.3, 0.25, 0.1], np.float32)
REACH = np.arange(-3, 4)
FAINTEST = 0.12
# How many earlier sounds may be the one before, and how near it may be.
LOOK_BACK, NEAREST = 4, 5
# The spread of a phase's log length, and the most that an odd one costs.
SYSTOLE_SPREAD, ODD_SYSTOLE = 0.12, 2.5
DIASTOLE_SPREAD, ODD_DIASTOLE = 0.25, 1.5
# Losing the thread: a sound went unheard, or noise came between.
BREAK = 2.0


def sounds_in_order(states: Array) -> tuple[Array, Array]:
    """The centres of S1 and of S2, in frames. `states` is zero where no heart is heard."""
    centres, chances = _candidates(states[:, [frame_outputs.S1, frame_outputs.S2]])
    if not len(centres):
        return centres, centres
    rewards = np.log((chances + 0.02) / FAINTEST).tolist()
    links = _links(centres, chances).tolist()
    # For each sound and label: the best score of a path that ends there, and where that came from.
    paths: list[list[tuple[float, int, int]]] = []
    best_so_far = [(BREAK, -1, 0)]
    apart = np.searchsorted(centres, centres - NEAREST, "right").tolist()
    for sound, reward in enumerate(rewards):
        score, *origin = best_so_far[apart[sound]]
        ends = []
        for label in (0, 1):
            best = (score - BREAK, origin[0], origin[1])
            for before in range(max(sound - LOOK_BACK, 0), apart[sound]):
                linked = paths[before][1 - label][0] + links[label][sound][sound - before - 1]
                if linked > best[0]:
                    best = (linked, before, 1 - label)
            ends.append((best[0] + reward[label], best[1], best[2]))
        paths.append(ends)
        best_so_far.append(max(best_so_far[-1], (ends[0][0], sound, 0), (ends[1][0], sound, 1)))
    found: tuple[list[int], list[int]] = ([], [])
    _, sound, label = best_so_far[-1]
    while sound >= 0:
        found[label].append(sound)
        _, sound, label = paths[sound][label]
    return centres[found[0][::-1]], centres[found[1][::-1]]


def _candidates(sounds: Array) -> tuple[Array, Array]:
    """Where a sound may be, and its chances of being S1 and S2."""
    margin = len(REACH) // 2
    blank = np.zeros((margin, 2), sounds.dtype)
    padded = np.concatenate([blank, sounds, blank])
    either = padded[:, 0] + padded[:, 1]
    smooth = np.convolve(either, SHAPE, "same")
    is_peak = (
        (smooth[1:-1] > smooth[:-2]) & (smooth[1:-1] >= smooth[2:]) & (smooth[1:-1] > FAINTEST)
    )
    peaks = np.flatnonzero(is_peak) + 1
    around = peaks[(peaks >= margin) & (peaks < len(either) - margin), None] + REACH
    centres = (either[around] * around).sum(axis=1) / either[around].sum(axis=1) - margin
    order = np.argsort(centres, kind="stable")
    return centres[order], (SHAPE @ padded[around[:, 1:-1]])[order]


def _links(centres: Array, chances: Array) -> Array:
    """(label, sound, how far back): the score of coming to a sound from one of the other label."""
    before = np.maximum(np.arange(len(centres))[:, None] - np.arange(1, LOOK_BACK + 1), 0)
    gaps = np.log(np.maximum(centres[:, None] - centres[before], 1))
    links = []
    for label, spread, most in (
        (0, DIASTOLE_SPREAD, ODD_DIASTOLE),
        (1, SYSTOLE_SPREAD, ODD_SYSTOLE),
    ):
        sureness = (chances[:, label] * chances[before[:, 0], 1 - label])[1:] ** 2
        usual = weighted_median(gaps[1:, 0], sureness) if len(sureness) else 0
        links.append(-np.minimum(((gaps - usual) / spread) ** 2 / 2, most))
    return np.array(links)


def weighted_median(values: Array, weights: Array) -> float:
    order = np.argsort(values)
    totals = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(totals, totals[-1] / 2)]])
