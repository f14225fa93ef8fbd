"""Find the sound and its rate among named arrays, as MATLAB and NumPy save them."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from murmurscope.audio.files.columns import ColumnDecoder, open_columns
from murmurscope.audio.files.options import ReadOptions
from murmurscope.audio.files.signals import choose_signals, listed
from murmurscope.audio.files.timing import is_rising
from murmurscope.audio.limits import MAX_CHANNELS
from murmurscope.common.arrays import Array
from murmurscope.errors import AudioError

_RATE_NAME = re.compile(
    r"(pcg|audio)?(fs|sr|sf|fe|srate|sfreq|fsamp(le)?|rate|samp(le|ling)?(rate|freq(uency)?))"
    r"(pcg|audio)?(hz)?"
)
# Less than this is a setting or a list of beats.
_FEWEST_SAMPLES = 250


def open_variables(variables: Mapping[str, Array], options: ReadOptions) -> ColumnDecoder:
    """`variables` are real numbers; a struct's field is named `struct.field`."""
    long = {
        name: _frames_first(values)
        for name, values in variables.items()
        if values.squeeze().ndim in (1, 2) and values.size and max(values.shape) >= _FEWEST_SAMPLES
    }
    clocks = [
        name for name, table in long.items() if table.shape[1] == 1 and is_rising(table[:, 0])
    ]
    sounds = [name for name in long if name not in clocks]
    if not sounds:
        raise AudioError(
            "It holds no row or column of real numbers that is long enough to be sound. "
            "Save the samples as a vector."
        )
    name = sounds[0]
    # With one array, a number picks its column.
    if len(sounds) > 1 or not (options.signal or "").isdecimal():
        chosen = [sounds[index] for index in choose_signals(sounds, options.signal)]
        if len(chosen) > 1:
            raise AudioError(f"It holds several signals: {listed(chosen)}. Name one with --signal.")
        name, options = chosen[0], replace(options, signal=None)
    table = long[name]
    if table.shape[1] > MAX_CHANNELS:
        raise AudioError(f"It has {table.shape[1]} channels. Save the stethoscope's channel alone.")
    rate = _stated_rate(variables, name)
    times = [clock for clock in clocks if len(long[clock]) == len(table)]
    return open_columns(
        [""] * table.shape[1] + [clock.rpartition(".")[2] for clock in times],
        [*table.T, *(long[clock][:, 0] for clock in times)],
        options,
        stated_rate=rate,
    )


def _frames_first(values: Array) -> Array:
    table = np.atleast_2d(values.squeeze())
    return table.T if table.shape[1] > table.shape[0] else table


def _stated_rate(variables: Mapping[str, Array], sound: str) -> int | None:
    """The one in the sound's own struct, or else the one that all agree on."""
    home, _, field = sound.rpartition(".")
    own: dict[str, int] = {}
    beside: dict[str, int] = {}
    others: dict[str, int] = {}
    for name, value in variables.items():
        struct, _, key = name.rpartition(".")
        plain = key.lower().replace("_", "")
        if value.size != 1 or not 0 < float(value.item()) < 1e12:
            continue
        rate = max(round(float(value.item())), 1)
        if _RATE_NAME.fullmatch(plain):
            (beside if struct == home else others)[name] = rate
        elif struct == home and _RATE_NAME.fullmatch(plain.replace(field.lower(), "", 1)):
            own[name] = rate
    rates = own or beside or others
    rates = {name: rate for name, rate in rates.items() if "pcg" in name.lower()} or rates
    if len(set(rates.values())) > 1:
        raise AudioError(f"It states several rates ({listed(list(rates))}). Save it with one, fs.")
    return next(iter(rates.values()), None)
