"""The pulse in words, for the device, the commands and the pages alike. None names a disease."""

from typing import Protocol

from murmurscope.analysis.rhythm.pulse import ABNORMAL, PAUSE_S, Pulse
from murmurscope.i18n.catalogue import ENGLISH, Language
from murmurscope.i18n.markers import N_

_NAMES = {
    Pulse.REGULAR: N_("Pulse regular"),
    Pulse.SLOW: N_("Pulse slow"),
    Pulse.FAST: N_("Pulse fast"),
    Pulse.IRREGULAR: N_("Pulse irregular"),
}
_ADVICE = N_("Count it by hand for a minute; if it is so, have a clinician see the child today.")
# A wrong sample rate scales the heart rate, and leaves the rhythm as it was.
WRONG_HEADER_PULSES = (Pulse.SLOW, Pulse.FAST)
WRONG_HEADER = N_("A file whose header gives the wrong sample rate would also sound like this.")


class HasPulse(Protocol):
    @property
    def pulse(self) -> Pulse | None: ...

    @property
    def heart_rate_bpm(self) -> int | None: ...


class HasRhythm(HasPulse, Protocol):
    @property
    def early_beats(self) -> int | None: ...

    @property
    def longest_pause_s(self) -> float | None: ...


def pulse_title(heard: HasPulse, language: Language = ENGLISH) -> str:
    """As in "Pulse slow: 38". An irregular pulse's mean rate would only distract."""
    _ = language.gettext
    if heard.pulse is None:
        return _("Pulse not judged")
    if heard.pulse is Pulse.IRREGULAR or not heard.heart_rate_bpm:
        return _(_NAMES[heard.pulse])
    # Translators: as in "Pulse slow: 38". It must fit one line of the OLED.
    return _("{pulse}: {rate}", pulse=_(_NAMES[heard.pulse]), rate=heard.heart_rate_bpm)


def pulse_advice(heard: HasPulse, language: Language = ENGLISH) -> str | None:
    """What to do about a slow, fast or irregular pulse."""
    if heard.pulse not in ABNORMAL:
        return None
    return f"{pulse_title(heard, language)}. {language.gettext(_ADVICE)}"


def rhythm_facts(heard: HasRhythm, language: Language = ENGLISH) -> list[str]:
    """Sentences on early beats and on the longest interval, where there is anything to say."""
    _ = language.gettext
    facts = [_("Early beats: {count}.", count=heard.early_beats)] if heard.early_beats else []
    pause_s = heard.longest_pause_s
    if pause_s and (heard.pulse is Pulse.IRREGULAR or pause_s >= PAUSE_S):
        facts.append(_("Longest pause: {seconds} s.", seconds=round(pause_s, 1)))
    return facts
