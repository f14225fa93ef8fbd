"""Understand what people type in the register, in English, French, Portuguese or Spanish.

Text that is not understood never takes a child off the list of those to call back.
"""

import re
from enum import Enum, auto

from murmurscope.common.spreadsheet import is_placeholder, unaccented


class FollowUp(Enum):
    NONE = auto()
    NOTED = auto()  # Any other text, such as a date.
    REFERRED = auto()
    CLOSED = auto()


class Echo(Enum):
    NONE = auto()
    NOT_UNDERSTOOD = auto()
    AWAITED = auto()
    NORMAL = auto()
    ABNORMAL = auto()


def _words(pattern: str) -> re.Pattern[str]:
    """Any of these words, which are in lower case and have no accents. `*` is any ending."""
    return re.compile(rf"\b({'|'.join(pattern.split())})\b".replace("*", r"\w*"))


_NEGATION = _words("no not non nao pas sin sem sans without never aucun* ningun* nenhum*")
_REFUSAL = _words("n 0 false faux falso refus* recus* rechaz* declin* withdr* retir* revo[ckg]*")
_CLOSED = _words("closed clos close clotur* cerrad[oa] encerrad[oa] fechad[oa]")
_REFERRED = _words("referred refere refere?e referid[oa] remitid[oa] derivad[oa] encaminhad[oa]")
_AWAITED = _words(
    "wait* await* pending booked scheduled attente prevue? pendi?ente espera* aguard* agendad[oa]"
)
_SUSPECTED = _words("suspect* sospech* suspeit* possib* posibl* possivel")
_NORMAL = _words("normal* innocent* inocente* nad negati[fv]* healthy physiolog* fisiolog*")
_ABNORMALITY = "abnormal* anormal* anomal* altera* pat?h?olog* disease defect* cardiopat* lesi?on*"
_NO_ABNORMALITY = re.compile(rf"{_NEGATION.pattern} (d )?{_words(_ABNORMALITY).pattern}$")
_ABNORMAL = _words(
    f"{_ABNORMALITY} confirm* positi[fv]* vsd asd avsd pda rhd chd tof mvp civ cia pca "
    "e?stenos* regurgit* insuff?i* prolaps* rheumat* rhumat* reumat* coar[ct]* tetralog* fallot "
    "cardiomyopat* miocardiopat* bicusp* ductus comm?unica* defeito*"
)


def refuses_consent(cell: str) -> bool:
    text = _plain(cell)
    return bool(_NEGATION.match(text) or _REFUSAL.match(text))


def follow_up_of(cell: str) -> FollowUp:
    text = _plain(cell)
    if not text or is_placeholder(cell):
        return FollowUp.NONE
    if _CLOSED.match(text):
        return FollowUp.CLOSED
    if _REFERRED.match(text):
        return FollowUp.REFERRED
    if _NEGATION.search(text) or _REFUSAL.fullmatch(text):  # "not yet", "no answer"
        return FollowUp.NONE
    return FollowUp.REFERRED if _REFERRED.search(text) else FollowUp.NOTED


def echo_of(cell: str) -> Echo:
    """The first word decides if it can. Otherwise the text must point only one way."""
    text = _plain(cell)
    if not text or is_placeholder(cell):
        return Echo.NONE
    if "?" in cell or _SUSPECTED.search(text):
        return Echo.NOT_UNDERSTOOD
    if _NORMAL.match(text) or _NO_ABNORMALITY.match(text):
        return Echo.NORMAL
    if _ABNORMAL.match(text):
        return Echo.ABNORMAL
    if _AWAITED.search(text):
        return Echo.AWAITED
    if _NEGATION.search(text):
        return Echo.NOT_UNDERSTOOD
    if _ABNORMAL.search(text):
        return Echo.ABNORMAL
    return Echo.NORMAL if _NORMAL.search(text) else Echo.NOT_UNDERSTOOD


def _plain(cell: str) -> str:
    return " ".join(re.findall(r"\w+", unaccented(cell)))
