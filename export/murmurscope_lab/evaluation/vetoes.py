"""Find the veto that alone kept a recording from an all-clear, by judging it without each."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from murmurscope.analysis.decision.finding import Finding, Verdict
from murmurscope.analysis.decision.rules import Rules
from murmurscope.common.arrays import Array
from murmurscope.model.pipeline import Model
from murmurscope.screening.screener import Screener


def _with_limits(**values: Any) -> Callable[[Rules], Rules]:
    return lambda rules: replace(rules, limits=replace(rules.limits, **values))


# Each gives the rules without that veto.
VETOES: dict[str, Callable[[Rules], Rules]] = {
    "doubtful heart": lambda rules: replace(rules, gate=replace(rules.gate, trusted_from=0)),
    "noise gate": _with_limits(gated_depth_db=float("inf"), gated_silent_share=1),
    "muffled": _with_limits(muffled_ceiling=1),
    "hiss": _with_limits(hiss_ceiling=1),
    "murmur in a stretch": _with_limits(stretch_doubt_from=(1, 1)),
}


class VetoFinder:
    """Give it a model that remembers its measurements: an `unsure` is judged once for each veto."""

    def __init__(self, model: Model) -> None:
        self._without = {}
        for name, lift in VETOES.items():
            manifest = replace(model.manifest, rules=lift(model.manifest.rules))
            self._without[name] = Screener(replace(model, manifest=manifest))

    def deciding(self, finding: Finding, samples: Array, rate: float) -> tuple[str, ...]:
        """The vetoes without any one of which the sound of this finding would be cleared."""
        return tuple(
            name
            for name, screener in self._without.items()
            if finding.verdict is Verdict.UNSURE
            and screener.screen(samples, rate).verdict is Verdict.NO_MURMUR
        )
