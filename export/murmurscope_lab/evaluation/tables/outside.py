"""Results on other people's stethoscopes and on teaching recordings."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.audio.files.reading import read_audio
from murmurscope.errors import AudioError
from murmurscope.screening.screener import Screener
from murmurscope_lab.datasets.item import ABSENT, PRESENT
from murmurscope_lab.evaluation.metrics import Table
from murmurscope_lab.evaluation.tables.accuracy import having, ranking, told
from murmurscope_lab.evaluation.trials import Trial

SOURCES = ("bmd_hs", "michigan", "home_built")


def outside_table(trials: Mapping[str, Sequence[Trial]]) -> Table:
    """By recording. `trials` has each of `SOURCES`."""
    groups: dict[str, Sequence[Trial]] = {}
    for source in SOURCES:
        for trial in sorted(trials[source], key=lambda trial: trial.item.label != PRESENT):
            name = f"{source}_{trial.item.details.get('device', trial.item.label)}"
            groups[name] = [*groups.get(name, ()), trial]
    table: Table = {
        name: {str(verdict): told(group, verdict) for verdict in Verdict}
        for name, group in groups.items()
    }
    for source, group in trials.items():
        if having(group, PRESENT) and having(group, ABSENT):
            table[f"{source}_{PRESENT}"]["auroc"] = ranking(group)
    return table


def faults_table(screener: Screener, data: Sequence[Path]) -> dict[str, dict[str, str]]:
    """The verdict on each murmur that a builder's mistake has damaged, and its cause."""
    table = {}
    for path in sorted(p for folder in data for p in folder.glob("faults/murmur-*.wav")):
        try:
            audio = read_audio(path)
        except AudioError:
            continue
        finding = screener.screen(audio.samples, audio.rate)
        cause = finding.doubt or finding.problem
        table[path.stem.replace("-", " ")] = {
            "verdict": f"`{finding.verdict}`" + (f" ({cause})" if cause else "")
        }
    return table
