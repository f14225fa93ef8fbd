"""The frame network's members: each leaves out one fold, and measures that fold.

Cross-validation holds out a second fold. The member that lacks folds 1 and 3 then serves twice:
as part of the ensemble scored on 1, where it measures 3, and the other way round.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import joblib
from tqdm import tqdm

from murmurscope.arrays import Array
from murmurscope.model.backends import open_tflite
from murmurscope.model.bundle import FRAME_NETWORK, SHIPPED
from murmurscope_lab.training.cache import cached, code_fingerprint, fingerprint
from murmurscope_lab.training.corpus import Clip, Corpus
from murmurscope_lab.training.examples import Example, measure_clips
from murmurscope_lab.training.recipe import Recipe

TRAINING_CODE = tuple(
    f"murmurscope_lab.training.{name}"
    for name in ("crops", "member", "murmurs", "network", "optimiser")
)
MEASURING_CODE = (
    "murmurscope_lab.training.examples",
    *(
        f"murmurscope.analysis.{name}"
        for name in ("beats", "hearing", "measurement", "pooling", "spectrogram")
    ),
)


@dataclass(frozen=True)
class Member:
    # None stands for the shipped frame network.
    weights: list[Array] | None
    # Of the folds that it left out.
    examples: list[Example]


def prepare_members(
    corpus: Corpus, recipe: Recipe, left_out: Iterable[frozenset[int]], jobs: int
) -> dict[frozenset[int], Member]:
    """One member for each set of folds to leave out. What is cached is not done again."""
    wanted = sorted(set(left_out), key=sorted)
    # Each member is seeded by itself, so the number of jobs changes nothing.
    members = joblib.Parallel(jobs, return_as="generator", max_nbytes=None, pre_dispatch="n_jobs")(
        joblib.delayed(_member)(corpus, recipe, folds) for folds in wanted
    )
    progress = tqdm(members, "Frame networks", len(wanted), disable=None, leave=False)
    return dict(zip(wanted, progress, strict=True))


def _member(corpus: Corpus, recipe: Recipe, left_out: frozenset[int]) -> Member:
    unseen = [clip for clip in corpus.clips if clip.item.fold in left_out]
    if network := recipe.network:
        from murmurscope_lab.training.member import train_member

        seen = [clip for clip in corpus.clips if clip.item.fold not in left_out]
        seed = 100 * recipe.seed + sum(2**fold for fold in left_out)
        key = fingerprint(corpus.fingerprint, network, seed, code_fingerprint(*TRAINING_CODE))
        title = f"Without fold {' and '.join(map(str, sorted(left_out)))}"
        weights = cached("member", key, lambda: train_member(seen, network, seed, title))
    else:
        weights = None
        shipped = (SHIPPED / f"{FRAME_NETWORK}.tflite").read_bytes()
        key = fingerprint(corpus.fingerprint, sorted(left_out), shipped)
    key = fingerprint(key, bool(recipe.acoustic), code_fingerprint(*MEASURING_CODE))
    return Member(weights, cached("examples", key, lambda: _measure(unseen, recipe, weights)))


def frame_network_tflite(recipe: Recipe, members: Sequence[list[Array] | None]) -> bytes:
    if recipe.network is None:
        return (SHIPPED / f"{FRAME_NETWORK}.tflite").read_bytes()
    from murmurscope_lab.conversion.formats import to_tflite
    from murmurscope_lab.training.network import join_members

    return to_tflite(join_members([weights for weights in members if weights], recipe.network))


def _measure(clips: Sequence[Clip], recipe: Recipe, weights: list[Array] | None) -> list[Example]:
    network = open_tflite(frame_network_tflite(recipe, [weights]))
    denoised = bool(recipe.network and recipe.network.denoised)
    # Fold by fold, so that one fold's noises never spoil another's recordings.
    return [
        example
        for fold in sorted({clip.item.fold for clip in clips})
        for example in measure_clips(
            [clip for clip in clips if clip.item.fold == fold],
            network,
            acoustic=bool(recipe.acoustic),
            denoised=denoised,
        )
    ]
