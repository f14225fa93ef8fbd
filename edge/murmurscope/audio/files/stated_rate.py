"""Recognise a sample rate, or a sampling interval, by the name and unit that a file gives it.

Text headers and MATLAB variables share one vocabulary, so no program needs a reader of its own.
"""

import re
from collections.abc import Mapping

from murmurscope.audio.files.decoder import same_rate
from murmurscope.audio.files.signals import is_sound, listed
from murmurscope.audio.limits import MAX_RATE_HZ
from murmurscope.errors import AudioError
from murmurscope.sites import words_in

# Short names have other meanings: `FS` is also full scale, `rate` a heart's and `frequency` the
# mains'. Below these rates, that is what they are taken for.
_SLOWEST_ABBREVIATED_HZ = 25
_SLOWEST_BARE_HZ = 250

# Seconds in each unit. A legacy code page turns µ into U+FFFD.
_TIME_UNITS = {
    r"ns(ec)?|nanos?|nanosec\w*": 1e-9,
    r"[uµμ\ufffd]s(ec)?|micros?|microse[cgk]\w*": 1e-6,
    r"ms(ec)?|millis?|mill?ise[cgk]\w*": 1e-3,
    r"s|secs?|se[cgk][ou]nd\w*": 1.0,
}
SECONDS_PER_UNIT = tuple(_TIME_UNITS.values())

# Names are matched in lower case, without accents, and with one space between words.
_RATE = re.compile(
    r"(.* )?((samp\w*|acquisition|adc) ?(rate|freq\w*)|sampl\w+( \w+)? at|samples per sec\w*"
    r"|abtast\w+|\w*echantillonnage|muestreo|amostragem|campionamento)"
)
_ABBREVIATED_RATE = re.compile(r"(.* )?(fs|sr|sf|fe|srate|sfreq|f ?samp(le)?|(frame|scan) ?rate)")
_BARE_RATE = re.compile(r"rate|frequency|sampling")
_INTERVAL = re.compile(
    r"(.* )?((samp\w*|time) ?(interval|period|step)|delta ?[tx]|dt|isi)"
    r"|ts|[tx]? ?(interval|increment)"
)
# Words that may stand around a name without changing its meaning.
_FILLER = re.compile(r"pcg|audio|k?hz|in|is|of|set|to")
_PER_SECOND = re.compile(r"(?i)(k?)(sps|(samples?|sa?) ?(/|per) ?s(ec\w*)?)\b")
_PER_SAMPLE = re.compile(r"(?i)(\S+) ?(/|per) ?sample\b")


def time_unit(text: str) -> float | None:
    """The seconds in the unit of time that `text` mentions, as in `t (ms)` or `elapsedMicros`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text).lower()
    words = re.findall(r"\ufffds(?:ec)?|[^\W\d_]+", spaced)
    for spelling, seconds in _TIME_UNITS.items():
        if any(re.fullmatch(spelling, word) for word in words):
            return seconds
    return None


def rate_in(name: str, value: float, unit: str = "") -> int | None:
    """The sample rate in Hz that `name = value unit` states; None if it states something else.

    `unit` may run on into other text, and may instead be part of `name`, as in `dt (ms)`.
    """
    if not 1e-12 < value < 1e12:
        return None
    if per_second := _PER_SECOND.match(unit):
        return _whole(value * (1000 if per_second[1] else 1))
    if (per_sample := _PER_SAMPLE.match(unit)) and (seconds := time_unit(per_sample[1])):
        return _whole(1 / (value * seconds))
    unit = next(iter(unit.split()), "")
    words = words_in(name.replace("kHz", "khz").replace("KHz", "khz"))
    bare = " ".join(word for word in words if not (_FILLER.fullmatch(word) or time_unit(word)))
    if _INTERVAL.fullmatch(bare):
        seconds = time_unit(unit) or time_unit(name)
        rate = 1 / (value * (seconds or 1))
        return _whole(rate) if _SLOWEST_ABBREVIATED_HZ <= rate <= MAX_RATE_HZ else None
    rate = value * (1000 if "khz" in words or unit.lower().startswith("khz") else 1)
    is_rate = (
        _RATE.fullmatch(bare)
        or (_ABBREVIATED_RATE.fullmatch(bare) and rate >= _SLOWEST_ABBREVIATED_HZ)
        or (_BARE_RATE.fullmatch(bare) and rate >= _SLOWEST_BARE_HZ)
    )
    return _whole(rate) if is_rate else None


def agreed_rate(rates: Mapping[str, int], given: int | None) -> int | None:
    """One rate from all that a file states, by name. The user's `given` one may settle a tie."""
    rates = {name: rate for name, rate in rates.items() if is_sound(name)} or rates
    first = next(iter(rates.values()), None)
    if first is None or all(same_rate(first, rate) for rate in rates.values()):
        return first
    if given and any(same_rate(given, rate) for rate in rates.values()):
        return given
    stated = listed([f"{rate} Hz" for rate in sorted(set(rates.values()))])
    raise AudioError(f"It states several rates: {stated}. Give the sound's with --rate.")


def _whole(rate: float) -> int:
    return max(round(rate), 1)
