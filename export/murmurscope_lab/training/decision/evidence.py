"""Training data for the later stages: each fold's features, from a network that held it out."""

from collections.abc import Mapping, Sequence

from murmurscope.analysis.features.measurement import measure
from murmurscope.model import shipped
from murmurscope.model.backends import open_tflite
from murmurscope.model.bundle import load_bundle
from murmurscope_lab.training.base_bundle import BaseBundle
from murmurscope_lab.training.cache import cached, code_fingerprint, fingerprint
from murmurscope_lab.training.corpus import Clip, Corpus
from murmurscope_lab.training.decision.examples import Evidence, acoustic_names, measure_fold
from murmurscope_lab.training.network.distillation import Folds, Trained, in_parallel
from murmurscope_lab.training.recipe import Recipe


def gather_evidence(
    corpus: Corpus,
    recipe: Recipe,
    networks: Mapping[Folds, Trained],
    held_out: Sequence[Folds],
    jobs: int,
) -> dict[Folds, Evidence]:
    """For each set of held-out folds, the evidence from all the others."""
    wanted = [(folds, fold) for folds in held_out for fold in sorted(corpus.folds - folds)]
    # A borrowed network is the same for every set, so a fold is measured only once.
    sources = {(folds, f): (folds | {f} if networks else None, f) for folds, f in wanted}
    distinct = list(dict.fromkeys(sources.values()))
    tasks = [
        (
            [clip for clip in corpus.clips if clip.item.fold == fold],
            recipe,
            networks[folds] if folds else None,
            fingerprint(corpus.fingerprint, fold),
        )
        for folds, fold in distinct
    ]
    parts = dict(zip(distinct, in_parallel("Measuring", _measured, tasks, jobs), strict=True))
    return {
        folds: sum((parts[sources[folds, f]] for f in sorted(corpus.folds - folds)), Evidence())
        for folds in held_out
    }


def _measured(clips: Sequence[Clip], recipe: Recipe, network: Trained | None, key: str) -> Evidence:
    names = acoustic_names() if recipe.acoustic else []

    def compute() -> Evidence:
        if not (network and recipe.network):
            return measure_fold(
                clips, load_bundle(shipped.folder(), "tflite").measure, names, fully=False
            )
        from murmurscope_lab.conversion.formats import to_tflite
        from murmurscope_lab.training.network.architecture import build_network

        run = open_tflite(to_tflite(build_network(recipe.network, network.weights)))
        return measure_fold(
            clips, lambda window, wanted: measure(window, run, wanted)[0], names, fully=True
        )

    identity = network.key if network else BaseBundle.named(shipped.DEFAULT)
    return cached(
        "evidence", fingerprint(key, identity, names, code_fingerprint(_measured)), compute
    )
