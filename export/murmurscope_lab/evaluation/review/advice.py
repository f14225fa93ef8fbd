"""What a run's comparison with the shipped model means, in plain words."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field

from murmurscope_lab.datasets.item import PRESENT
from murmurscope_lab.evaluation.metrics import Estimate
from murmurscope_lab.training.decision.shrinkage import ENOUGH_ABSENT, ENOUGH_PRESENT, own_share

CHANCE_AUROC = 0.5
# With fewer patients than this in a class, even a good model may not be told from chance.
MIN_PATIENTS_A_CLASS = 10
# Yet with this many patients in all, a very low AUROC is no longer put down to their number.
MIN_PATIENTS_TO_OBJECT = 12
# An AUROC is very low if both models stay under this.
HOPELESS_AUROC = 0.7
# The shipped model scores under this only when the labels are the wrong way round.
SWAPPED_AUROC = 0.2
SUSPECTS_SHOWN = 10


@dataclass(frozen=True, kw_only=True)
class Scores:
    """One model's figures, per recording and at the `sensitive` operating point."""

    auroc: Estimate
    murmurs_found: Estimate
    murmurs_cleared: Estimate
    normals_cleared: Estimate


@dataclass(frozen=True)
class Suspect:
    """A recording whose label may be wrong, with each model's probability of a murmur."""

    file: str
    label: str
    run: float
    shipped: float

    @property
    def doubt(self) -> float:
        """The two models' mean probability that the label is wrong."""
        murmur = (self.run + self.shipped) / 2
        return 1 - murmur if self.label == PRESENT else murmur


@dataclass(frozen=True, kw_only=True)
class Review:
    """A run against the shipped model on the run's own patients, and the advice that follows."""

    # People with and without a murmur.
    present: int
    absent: int
    shipped_name: str
    # The shipped model may have been trained on these patients.
    shipped_met_them: bool
    run: Scores
    shipped: Scores
    # The run less the shipped model, with paired bootstrap intervals.
    auroc_gain: Estimate
    verdict_gain: Estimate
    suspects: Sequence[Suspect] = field(default_factory=list)

    @property
    def has_too_few(self) -> bool:
        return min(self.present, self.absent) < MIN_PATIENTS_A_CLASS

    @property
    def looks_swapped(self) -> bool:
        """Judged by the shipped model: the run learns swapped labels as well as right ones."""
        value, high = self.shipped.auroc["value"], self.shipped.auroc["high"]
        return (
            value is not None
            and high is not None
            and (high < CHANCE_AUROC or value < SWAPPED_AUROC)
        )

    @property
    def is_chance(self) -> bool:
        if self.has_too_few:
            best = max(scores.auroc["value"] or 0 for scores in (self.run, self.shipped))
            return self.present + self.absent >= MIN_PATIENTS_TO_OBJECT and best < HOPELESS_AUROC
        return (self.run.auroc["low"] or 0) <= CHANCE_AUROC

    @property
    def beats_shipped(self) -> bool:
        """Significantly better in AUROC or in its verdicts, and not worse in the other."""
        gains = (self.auroc_gain, self.verdict_gain)
        return (
            not (self.objection or self.has_too_few)
            and any((gain["low"] or 0) > 0 for gain in gains)
            and all((gain["high"] or 0) >= 0 for gain in gains)
            and (self.verdict_gain["value"] or 0) >= 0
        )

    @property
    def objection(self) -> str | None:
        """Why the run must not be used."""
        if self.looks_swapped:
            return (
                f"The labels look swapped: {self.shipped_name} hears murmurs in the recordings "
                f"labelled normal, not in the others. Its AUROC is {_decimal(self.shipped.auroc)}. "
                "Check murmur and normal in the labels, and train again."
            )
        if self.is_chance:
            return (
                f"The run is no better than chance: AUROC {_decimal(self.run.auroc)}. Check that "
                "each label is on its own recording's row, add patients, and train again."
            )
        return None

    @property
    def caution(self) -> str | None:
        """A warning that the run had few patients, if so."""
        if own_share(self.present, self.absent) == 1:
            return None
        counts = f"{self.present} with a murmur and {self.absent} without"
        enough = f"Aim for {ENOUGH_PRESENT} and {ENOUGH_ABSENT}."
        if self.has_too_few:
            return f"Too few patients to tell whether the run works: {counts}. {enough}"
        return f"Few patients ({counts}), so the thresholds lean on the shipped ones. {enough}"

    @property
    def recommendation(self) -> str:
        keep = f"Use the shipped model, {self.shipped_name}"
        if self.objection:
            return f"{keep}, and not this run."
        if self.beats_shipped:
            return f"Use this run: it does better than {self.shipped_name} on these patients."
        if self.shipped_met_them:
            return (
                f"{keep}, unless this run does better on other patients: these may be ones that "
                "it was trained on, which flatters it."
            )
        return f"{keep}: this run has not been shown to do better."

    @property
    def advice(self) -> str | None:
        """The recommendation with its figures, for the bundle, unless it is to use this run."""
        if self.beats_shipped:
            return None
        run, shipped = self.run, self.shipped
        return (
            f"{self.recommendation} The run found {_percent(run.murmurs_found)} of murmurs and "
            f"cleared {_percent(run.normals_cleared)} of normal recordings, against "
            f"{_percent(shipped.murmurs_found)} and {_percent(shipped.normals_cleared)}."
        )


def describe(review: Review) -> Iterator[str]:
    """The lines that `train` prints."""
    yield "Per recording, with 95% intervals. The run is cross-validated by patient."
    yield f"{'':18}{'this run':22}{review.shipped_name}"
    for name, figure in asdict(review.run).items():
        title, show = ("AUROC", _decimal) if name == "auroc" else (name.capitalize(), _percent)
        shipped = show(getattr(review.shipped, name))
        yield f"{title.replace('_', ' '):18}{show(figure):22}{shipped}"
    if review.suspects:
        yield "\nThese labels most deserve a second listen (a murmur's probability by each model):"
    for suspect in review.suspects[:SUSPECTS_SHOWN]:
        label = "murmur" if suspect.label == PRESENT else "normal"
        yield f"  {suspect.file}: labelled {label}; {suspect.run:.2f} and {suspect.shipped:.2f}"
    if (more := len(review.suspects) - SUSPECTS_SHOWN) > 0:
        yield f"  ... and {more} more."
    yield ""
    yield from filter(None, (review.objection or review.caution, review.recommendation))


def _decimal(figure: Estimate) -> str:
    return "-" if figure["value"] is None else "{value:.2f} ({low:.2f}-{high:.2f})".format(**figure)


def _percent(figure: Estimate) -> str:
    return "-" if figure["value"] is None else "{value:.0%} ({low:.0%}-{high:.0%})".format(**figure)
