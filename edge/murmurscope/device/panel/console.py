"""The console: one line for each change of state."""

import sys
from contextlib import suppress

from murmurscope.analysis.decision.finding import DISCLAIMER, Strength, Verdict
from murmurscope.device.exam.view import MAX_ATTEMPTS, Notice, Saving, State, Stick, View
from murmurscope.device.panel import words
from murmurscope.i18n.catalogue import ENGLISH, Language
from murmurscope.i18n.markers import N_
from murmurscope.screening.pulse_words import pulse_advice, pulse_title

PLACES = {
    "aortic": N_("patient's right of the breastbone, second rib space"),
    "pulmonary": N_("patient's left of the breastbone, second rib space"),
    "tricuspid": N_("lower left edge of the breastbone"),
    "mitral": N_("below the left nipple"),
}
RESULTS = {
    Verdict.MURMUR: N_("REFER. A murmur was heard."),
    Verdict.NO_MURMUR: N_("NO MURMUR HEARD. This does not rule out heart disease."),
    Verdict.UNSURE: N_("UNSURE. Repeat the exam, or refer."),
}
FAINT_REFERRAL = N_("REFER. A murmur is suspected.")
BAR_WIDTH = 30
ERASE_LINE = "\r\033[K"


def bar(fraction: float) -> str:
    filled = round(min(max(fraction, 0), 1) * BAR_WIDTH)
    return f"[{'#' * filled:{BAR_WIDTH}}]"


def describe(view: View, language: Language = ENGLISH) -> str:
    _ = language.gettext
    match view.state:
        case State.SELF_TEST:
            return f"{_('Self-test')}. {_(DISCLAIMER)}"
        case State.LIFT:
            return _("Lift the chest piece off the skin.")
        case State.READY:
            return _prompt(view, language)
        case State.RECORDING if view.source:
            return _("Recording {file}.", file=repr(view.source))
        case State.RECORDING:
            return _("Recording. Hold still.")
        case State.HOLD:
            return f"{_('Let go now')} {words.offer(view, language)}."
        case State.RESULT:
            return _result(view, language)
        case State.RECALL:
            assert view.verdict is not None
            verdict = _(words.VERDICTS[view.verdict])
            if view.warns_of_pulse:
                verdict += f". {pulse_title(view, language)}"
            if view.exam_number is None:
                return _("The last exam, not a new one: {verdict}.", verdict=verdict)
            return _(
                "The last exam, number {number}, not a new one: {verdict}.",
                number=view.exam_number,
                verdict=verdict,
            )
        case State.STICK:
            assert view.notice is not None
            safe = "" if view.stick is Stick.COPYING else f" {_('Safe to remove')}."
            return _(view.notice.detail) + safe
        case State.FAULT:
            assert view.notice is not None
            return _("FAULT: {cause}", cause=_(view.notice.detail))
        case State.CHEST_PIECE:
            assert view.notice is not None
            return _(view.notice.detail)
        case State.POWER_OFF:
            return f"{_('Switching off')}."
        case State.UPGRADE:
            return f"{_('Upgrading')}."


def _prompt(view: View, language: Language) -> str:
    _ = language.gettext
    site = _(
        "Site {number} of {count}, {site}",
        number=view.site_number,
        count=view.site_count,
        site=_(view.site),
    )
    if view.attempt > 1:
        site += ", " + _("try {number} of {count}", number=view.attempt, count=MAX_ATTEMPTS)
    elif view.revisiting:
        site += ", " + _("once more")
    start = _("Press the button.") if view.has_button else _("Waiting for a heart.")
    return f"{site}: {_(PLACES[view.site])}. {start}"


def _result(view: View, language: Language) -> str:
    _ = language.gettext
    assert view.verdict is not None
    heard = _("{heard} of {count} sites heard", heard=view.sites_heard, count=view.site_count)
    if view.heart_rate_bpm:
        heard += f", {words.rate(view.heart_rate_bpm, language)}"
    result = _(FAINT_REFERRAL if view.strength is Strength.SUSPECTED else RESULTS[view.verdict])
    if advice := pulse_advice(view, language):
        # An abnormal pulse needs counting by hand, not a repeat of the exam.
        is_referral = view.verdict is Verdict.MURMUR
        result = f"{result} {advice}" if is_referral else f"{_('UNSURE')}. {advice}"
    return _("Result: {result} ({details})", result=result, details=heard)


class Console:
    name = "console"

    def __init__(self, language: Language = ENGLISH) -> None:
        self.error: str | None = None
        self._language = language
        self._line = self._progress = ""
        self._notice: Notice | None = None
        self._saving = Saving.OFF

    def update(self, view: View | None) -> None:
        if view is None:
            return
        _ = self._language.gettext
        lines = []
        # For these states, the console prints the notice itself.
        told = view.state in (State.FAULT, State.STICK, State.CHEST_PIECE)
        if view.notice and view.notice != self._notice and not told:
            lines.append(_(view.notice.detail))
        if (line := describe(view, self._language)) != self._line:
            lines.append(line)
        if view.state is State.RESULT and view.saving is not self._saving:
            if view.saving is Saving.SAVED:
                lines.append(_("Saved as exam {number}.", number=view.exam_number))
            elif view.saving is Saving.FAILED:
                lines.append(_("The exam was not saved."))
        self._line, self._notice, self._saving = line, view.notice, view.saving
        progress = ""
        if view.state is State.RECORDING and sys.stdout and sys.stdout.isatty():
            progress = bar(view.progress)
            if view.heart_rate_bpm:
                progress += f" {words.rate(view.heart_rate_bpm, self._language)}"
        if lines or progress != self._progress:
            self._write(lines, progress)

    def _write(self, lines: list[str], progress: str = "") -> None:
        erase, self._progress = ERASE_LINE if self._progress else "", progress
        # A closed terminal is not reported as a fault: the operator uses the other outputs.
        with suppress(OSError, ValueError):
            print(erase + "\n".join([*lines, progress]), end="", flush=True)

    def close(self) -> None:
        if self._line:
            self._write([self._language.gettext("Stopped.")])
