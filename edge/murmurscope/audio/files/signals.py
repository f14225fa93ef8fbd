"""Choose the heart sound among a file's signals, by their names.

An ECG or a pulse wave beats too, and can pass for a heart with a murmur.
"""

import re
from collections.abc import Sequence

from murmurscope.errors import AudioError
from murmurscope.sites import site_in

_HEART_SOUND = re.compile(r"(?i)pcg|phono|st[eé]th|estetos|auscult|(heart|cardiac).?sound")
_SOUND = re.compile(r"(?i)audio|sound|acoustic|(?<![a-z])mic(rophone)?(?![a-z])")
_NOT_SOUND = re.compile(
    r"(?i)e[ck]g|ppg|pleth|spo2|eeg|emg|blood.?press|^\W*(v[1-9]r?|mcl\d?|ml\d|cm\d)(?![a-z\d])"
    r"|(?<![a-z])(resp(iration)?|temp(erature)?|bpm|hr|heart.?rate|pulse|a?bp|cvp|bvp|eog|eda|gsr"
    r"|[bis]cg|lead|ml?i{1,3}|i{1,3}(?!2s)|av[rlf]|acc(el)?|batt(ery)?)(?![a-z])"
)
# Words that label an input without saying what is on it. V, X, Y and Z are ECG leads.
_PLACEHOLDER = re.compile(
    r"[a-uw]|adc|ain?|analog(ue)?|input|in|port|ch|chn|chan(nel)?|[ck]anal|col(umn)?|left|right"
    r"|raw|filtered|data|sig(nal)?|samples?|val(ues?|or|eur)?|wert|amplitude|reading|sensor"
    r"|voltage|record(ing)?|heart|phc"
)
_UNIT = re.compile(r"[muµ]?v|volts?|counts?|lsb|pa|au")
_MOST_LISTED = 8
_LONGEST_LISTED_NAME = 40


def choose_signals(
    names: Sequence[str], wanted: str | None, *, labelled: bool = False
) -> list[int]:
    """The indices of the signals that may be the heart sound, or of the one `wanted`.

    A signal that is named as sound comes first. Otherwise it depends on whether the names say what
    was measured. They do if they are `labelled` so, as in WFDB, or if one is a known other signal:
    then only placeholders such as `ch1` remain. A programmer's own names rule nothing out.
    """
    if wanted is not None:
        return [_find(names, wanted)]
    possible = [index for index, name in enumerate(names) if not _NOT_SOUND.search(name)]
    # `ecg_and_pcg.pcg` is a heart sound, and `pcg_study.ecg` is not.
    heart = [i for i, name in enumerate(names) if _HEART_SOUND.search(name.rpartition(".")[2])]
    sound = [index for index in possible if is_sound(names[index])]
    unknown = possible
    if labelled or len(possible) < len(names):
        unknown = [index for index in possible if _is_placeholder(names[index])]
    if chosen := [index for index in heart if index in possible] or heart or sound or unknown:
        return chosen
    raise AudioError(
        f"It holds no signal named as a heart sound, only {listed(names)}. "
        "If one of them is, choose it with --signal."
    )


def is_sound(name: str) -> bool:
    return bool(_HEART_SOUND.search(name) or _SOUND.search(name))


def is_known_signal(name: str) -> bool:
    return is_sound(name) or bool(_NOT_SOUND.search(name))


def listed(names: Sequence[str]) -> str:
    """Names for an error message, of bounded length."""
    shown = [name[:_LONGEST_LISTED_NAME] or f"column {n}" for n, name in enumerate(names, 1)]
    return ", ".join(shown[:_MOST_LISTED]) + (" and more" if len(shown) > _MOST_LISTED else "")


def _is_placeholder(name: str) -> bool:
    """Also a place on the chest, which is how CirCor names its signals."""
    words = re.findall(r"[^\W\d_]+", name.lower())
    return all(
        _PLACEHOLDER.fullmatch(word) or site_in(word) or (position and _UNIT.fullmatch(word))
        for position, word in enumerate(words)
    )


def _find(names: Sequence[str], wanted: str) -> int:
    """By its whole name, its name without unit or struct, its number, or one word of its name."""
    folded, key = [name.casefold() for name in names], wanted.casefold()
    for matches in (
        [name == key for name in folded],
        [re.split(r"\s*[(\[]", name)[0].rpartition(".")[2] == key for name in folded],
        [str(number) == key for number in range(1, len(names) + 1)],
        [key in re.findall(r"\w+", name) for name in folded],
    ):
        if matches.count(True) == 1:
            return matches.index(True)
    raise AudioError(f"It has no one signal {wanted}. Give --signal one of: {listed(names)}.")
