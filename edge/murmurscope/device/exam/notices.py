"""The exam's notices about takes, skipped sites and faults.

A title and its advice share four lines of about 12 letters on the OLED.
"""

from collections.abc import Sequence

from murmurscope.analysis.decision.finding import CAUSES, Cause, Doubt, Finding, Problem, Verdict
from murmurscope.analysis.decision.patient import is_erased
from murmurscope.audio import take
from murmurscope.device.exam.view import Notice
from murmurscope.i18n.catalogue import Phrase
from murmurscope.i18n.markers import N_
from murmurscope.screening import pulse_words

POOR_RECORDINGS = {
    Problem.SILENT: (N_("No sound"), N_("Check microphone")),
    Problem.CORRUPT: (N_("Bad sound"), N_("Check microphone")),
    Problem.TOO_SHORT: (N_("Too short"), N_("Hold until the end")),
    Problem.OVERLOADED: (N_("Too loud"), N_("Hold still")),
    Problem.HUM: (N_("Mains hum"), N_("Unplug the charger")),
    Problem.NO_HEART: (N_("No heart heard"), N_("Hold on bare skin")),
    Problem.INTERRUPTED: (N_("Too noisy"), N_("Wait for quiet")),
}
DOUBTFUL_RECORDINGS = {
    Doubt.TOO_CLOSE: (N_("Close call"), N_("Check this site")),
    Doubt.UNCLEAR: (N_("Too faint"), N_("Press firmly")),
    Doubt.MUFFLED: (N_("Muffled"), N_("Check the chest piece")),
    Doubt.NOISY: (N_("Too noisy"), N_("Wait for quiet")),
    Doubt.GATED: (N_("Sound is cut"), N_("Check microphone")),
    Doubt.LOW_GAIN: (N_("Gain too low"), N_("Check microphone")),
}

DROPPED = Notice(N_("Sound was lost"), N_("Check the cable"), take.DROPPED)
MISPLACED = Notice(
    N_("No heart heard"),
    N_("Move it a little"),
    N_("No heart was heard. Move the chest piece a little, on bare skin."),
)
STOPPED = Notice(N_("Stopped"), N_("Place it again"), N_("The recording was stopped."))
REDO = Notice(N_("Redo"), N_("Place it again"), N_("This site is to be recorded again."))
CHECK = Notice(
    N_("Listen again"),
    N_("Check this site"),
    N_("Another recording of this site will make the result surer."),
)
CHECK_RATE = Notice(
    N_("Heart rates differ"),
    N_("Same patient?"),
    N_("The heart rate here differed from the others. If it is the same patient, record it again."),
)
CHECK_PULSE = Notice(
    N_("Pulse check"),
    N_("Hold until the end"),
    N_("The pulse is in doubt. One longer recording will make it surer."),
)
RATES_DIFFER = Notice(CHECK_RATE.title, CHECK_RATE.advice, CAUSES[Cause.RATES_APART])
# The causes of an `unsure` exam that no one take is to blame for.
UNSURE_EXAMS = {
    Cause.COPIES: (N_("Same recording"), N_("Check the files")),
    Cause.SEVERAL_PEOPLE: (N_("Same patient?"), N_("Check the files")),
    Cause.PASSED_OVER: (N_("Exam not finished"), N_("Check the files")),
    Cause.TOO_CLOSE: DOUBTFUL_RECORDINGS[Doubt.TOO_CLOSE],
}
WRONG_HEADER = Notice(N_("Check the file"), "", pulse_words.WRONG_HEADER)
NO_MORE_SOUND = Notice(
    N_("No more sound"), "", N_("There is no more sound for this site, so it stays as it was.")
)
ABANDONED = Notice(
    N_("Exam cancelled"), N_("Start again"), N_("The exam was abandoned: no result.")
)
UNFINISHED = Notice(
    N_("Exam not finished"), N_("Examine again"), N_("The exam ended before its last site.")
)
CUT_SHORT = Notice(UNFINISHED.title, N_("Refer"), UNFINISHED.detail)
NOTHING_TO_RECALL = Notice(N_("No result yet"), "", N_("There is no earlier result."))
HOLDING = Notice(
    N_("Switch off?"), N_("Hold for 6 s"), N_("Keep holding the button to switch off.")
)


def complaint(finding: Finding | None, *, misplaced: bool = False) -> Notice | None:
    """What is wrong with a `retry` or `unsure` take. One without a finding lost samples."""
    if finding is None:
        return DROPPED
    if finding.verdict is Verdict.UNSURE:
        words = DOUBTFUL_RECORDINGS[finding.doubt or Doubt.TOO_CLOSE]
    elif finding.verdict is not Verdict.RETRY:
        return None
    elif misplaced and finding.problem is Problem.NO_HEART:
        return MISPLACED
    else:
        words = POOR_RECORDINGS[finding.problem or Problem.NO_HEART]
    return Notice(*words, finding.reason or words[0])


def why_unsure(cause: Cause | None, usable: Sequence[Finding]) -> Notice | None:
    """The cause of an exam's `unsure`, in the words of the last take to blame if there is one.

    Missing sites and the pulse need no notice: the result itself shows them.
    """
    if cause is Cause.ERASED:
        to_blame = [finding for finding in usable if is_erased(finding)]
    elif cause is Cause.POOR_SOUND:
        to_blame = [finding for finding in usable if finding.doubt not in (None, Doubt.TOO_CLOSE)]
    elif cause is not None and cause in UNSURE_EXAMS:
        return Notice(*UNSURE_EXAMS[cause], CAUSES[cause])
    else:
        return None
    if not to_blame:  # each take was good enough by itself
        return Notice(*DOUBTFUL_RECORDINGS[Doubt.NOISY], CAUSES[cause])
    return complaint(to_blame[-1])


def skipped(site: str) -> Notice:
    name = Phrase(site)
    return Notice(
        Phrase("Skipped {site}", site=name), "", Phrase("The {site} site is skipped.", site=name)
    )


def given_up(site: str, last: Notice) -> Notice:
    """A site is skipped after its last try."""
    notice = skipped(site)
    detail = Phrase("{reason} {outcome}", reason=Phrase(last.detail), outcome=notice.detail)
    return Notice(notice.title, last.title, detail)


def unreadable(error: Exception) -> Notice:
    return Notice(N_("Unreadable sound"), N_("Check the file"), str(error))


def software_fault(error: Exception) -> Notice:
    detail = Phrase("The exam was abandoned: {error}.", error=repr(error))
    return Notice(N_("Software error"), N_("Start exam again"), detail)
