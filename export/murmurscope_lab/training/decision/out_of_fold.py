"""What a run made of each patient's recordings while their fold was left out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from murmurscope.analysis.decision.rules import Rules
from murmurscope.common.arrays import Array
from murmurscope_lab.training.decision.examples import Example


@dataclass(frozen=True)
class OutOfFold:
    examples: Sequence[Example]
    # Each one's class probabilities, from a classifier that never met its fold.
    chances: Array
    # Fits calibration and thresholds as the run's own were, to some of the examples and chances.
    fit_rules: Callable[[Sequence[Example], Array], Rules]

    def rules_without(self, fold: int) -> Rules:
        kept = [index for index, example in enumerate(self.examples) if example.item.fold != fold]
        return self.fit_rules([self.examples[index] for index in kept], self.chances[kept])
