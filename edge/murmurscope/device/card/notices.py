"""What the card has to tell its user. The OLED shows the first two parts of each."""

from murmurscope.device.exam.view import Notice
from murmurscope.i18n.catalogue import Phrase
from murmurscope.i18n.markers import N_

FILE = "murmurscope.txt"

UPGRADING = Notice(N_("Upgrading"), N_("Do not switch off"), "")
NO_DATA_PARTITION = Notice(
    N_("Card damaged"),
    N_("Get the technician"),
    "The card's data partition cannot be mounted, so no exam will be saved. Use another card, "
    "and keep this one: e2fsck on a Linux computer may recover its records.",
)


def line_mistake(number: int, explanation: str) -> Notice:
    advice = Phrase("Correct line {number}", number=number)
    return Notice(N_("Mistake on the card"), advice, f"{FILE}, line {number}: {explanation}")


def file_mistake(explanation: str) -> Notice:
    return Notice(N_("Mistake on the card"), N_("Check the card"), explanation)


def not_upgraded(explanation: str) -> Notice:
    return Notice(N_("Not upgraded"), N_("Check the card"), explanation)
