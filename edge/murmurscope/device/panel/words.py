"""Words that the OLED and the console share."""

from murmurscope.analysis.decision.finding import Verdict
from murmurscope.device.exam.view import Offer, View
from murmurscope.i18n.catalogue import Language, Phrase
from murmurscope.i18n.markers import N_

VERDICTS = {
    Verdict.MURMUR: N_("REFER"),
    Verdict.NO_MURMUR: N_("NO MURMUR HEARD"),
    Verdict.UNSURE: N_("UNSURE"),
}
# Translators: each follows "Let go now".
OFFERS = {
    Offer.REDO: N_("to redo the {site} site"),
    Offer.SKIP: N_("to skip the {site} site"),
    Offer.RECALL: N_("to see the last result"),
    Offer.NUMBER: N_("to blink the exam's number"),
}
BROKEN_PARTS = {
    "records": N_("Cannot save"),
    "LEDs": N_("No LEDs"),
    "buzzer": N_("No buzzer"),
    "button": N_("No button"),
    "OLED": N_("No OLED"),
}


def offer(view: View, language: Language) -> str:
    assert view.offer is not None
    return language.gettext(OFFERS[view.offer], site=Phrase(view.site))


def rate(bpm: int, language: Language) -> str:
    return language.gettext("{rate} bpm", rate=bpm)


def warning(view: View, language: Language) -> str:
    """What is wrong with the device, in one short line; empty if nothing is."""
    warnings = [BROKEN_PARTS[part] for part in view.broken]
    if view.low_power:
        warnings.append(N_("Low battery"))
    if len(warnings) > 1:
        return language.gettext("{count} faults", count=len(warnings))
    return language.gettext(warnings[0]) if warnings else ""
