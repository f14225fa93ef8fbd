"""Find the sound, its rate and its name among named arrays, as MATLAB and NumPy save them."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from murmurscope.audio.files.columns import ColumnDecoder, Stated, open_columns
from murmurscope.audio.files.options import ReadOptions
from murmurscope.audio.files.signals import choose_signals, is_known_signal, listed
from murmurscope.audio.files.stated_rate import agreed_rate, rate_in
from murmurscope.audio.files.timing import is_rising
from murmurscope.audio.limits import MAX_CHANNELS
from murmurscope.common.arrays import Array
from murmurscope.errors import AudioError

# Less than this is a setting or a list of beats.
_FEWEST_SAMPLES = 250
# Two seconds at the lowest rate: a shorter array in a file that nobody named is not sound.
_FEWEST_UNASKED_SAMPLES = 1000
_MOST_STATES = 8
# The variable that names a matrix's columns, or a cell of it. A lone `label` is a diagnosis.
_LABELS = re.compile(
    r"(?i)((ch|chan|channel|sig|signal)_?(label|name|title)s?|labels|titles|channels)(\{\d+\})?"
)

# Arrays of real numbers, or of text with one string a row. A struct's field is `struct.field`.
Variables = Mapping[str, Array]


def open_variables(variables: Variables, options: ReadOptions) -> ColumnDecoder:
    sounds, clocks = _long_arrays(variables)
    if not sounds:
        raise AudioError(
            "It holds no row or column of real numbers that is long enough to be sound. "
            "Save the samples as a vector."
        )
    name, options = _choose_array(variables, list(sounds), options)
    table = sounds[name]
    if table.shape[1] > MAX_CHANNELS:
        raise AudioError(f"It has {table.shape[1]} channels. Save the stethoscope's channel alone.")
    labels = _labels(variables, name)
    if len(labels) != table.shape[1]:
        if len(sounds) == 1 and any(map(is_known_signal, labels)):
            raise AudioError(
                f"It names the signals {listed(labels)}, but has no column for each. "
                "Export the heart sound alone."
            )
        labels = []
    rate = _stated_rate(variables, name, options.rate)
    times = {key: column for key, column in clocks.items() if len(column) == len(table)}
    names = [*(labels or [""] * table.shape[1]), *(key.rpartition(".")[2] for key in times)]
    stated = Stated(rate=rate, labelled=bool(labels))
    return open_columns(names, [*table.T, *times.values()], stated, options)


def may_hold_sound(variables: Variables) -> bool:
    """False for annotations: lists of beats, or a few states repeated for each sample."""
    sounds, _ = _long_arrays(variables)
    return any(
        len(table) >= _FEWEST_UNASKED_SAMPLES
        and table.shape[1] <= MAX_CHANNELS
        and any(len(np.unique(each)) > _MOST_STATES and not is_rising(each) for each in table.T)
        for table in sounds.values()
    )


def _long_arrays(variables: Variables) -> tuple[dict[str, Array], dict[str, Array]]:
    """Those that could be sound, as (frames, channels); and those that are times, as (frames,)."""
    long = {
        name: _frames_first(values)
        for name, values in variables.items()
        if not _is_text(values)
        and values.size
        and values.squeeze().ndim in (1, 2)
        and max(values.shape) >= _FEWEST_SAMPLES
    }
    columns = {name: table[:, 0] for name, table in long.items() if table.shape[1] == 1}
    clocks = {name: column for name, column in columns.items() if is_rising(column)}
    return {name: table for name, table in long.items() if name not in clocks}, clocks


def _choose_array(
    variables: Variables, names: list[str], options: ReadOptions
) -> tuple[str, ReadOptions]:
    """The sound's array, and the options that are left for choosing among its columns."""
    wanted = options.signal or ""
    if len(names) == 1 and (wanted.isdecimal() or _labels(variables, names[0])):
        return names[0], replace(options, signal=None) if wanted == names[0] else options
    chosen = [names[index] for index in choose_signals(names, options.signal)]
    if len(chosen) > 1:
        raise AudioError(f"It holds several signals: {listed(chosen)}. Name one with --signal.")
    return chosen[0], replace(options, signal=None)


def _frames_first(values: Array) -> Array:
    table = np.atleast_2d(values.squeeze())
    return table.T if table.shape[1] > table.shape[0] else table


def _is_text(values: Array) -> bool:
    return values.dtype.kind == "U"


def _strings(values: Array | None) -> list[str]:
    if values is None or not _is_text(values):
        return []
    return [text.strip() for text in values.ravel().tolist()]


def _labels(variables: Variables, sound: str) -> list[str]:
    """The names that are stored beside the sound, in its own struct."""
    home = sound.rpartition(".")[0]
    return [
        label
        for name, values in variables.items()
        if name.rpartition(".")[0] == home and _LABELS.fullmatch(name.rpartition(".")[2])
        for label in _strings(values)
    ]


def _stated_rate(variables: Variables, sound: str, given: int | None) -> int | None:
    """The one named after the sound, or else the one in its struct, or else any other."""
    home, _, field = sound.rpartition(".")
    own: dict[str, int] = {}
    beside: dict[str, int] = {}
    others: dict[str, int] = {}
    for name, values in variables.items():
        # A rate may be repeated for each channel.
        if _is_text(values) or not 0 < values.size <= MAX_CHANNELS or len(np.unique(values)) > 1:
            continue
        struct, _, key = name.rpartition(".")
        value = float(values.flat[0])
        units = _strings(variables.get(f"{name}_units", variables.get(f"{name}_unit")))
        unit = units[0] if units else ""
        unprefixed = re.sub(rf"(?i)^{re.escape(field)}|{re.escape(field)}$", "", key, count=1)
        if struct == home and unprefixed != key and (rate := rate_in(unprefixed, value, unit)):
            own[name] = rate
        elif rate := rate_in(key, value, unit):
            (beside if struct == home else others)[name] = rate
    return agreed_rate(own or beside or others, given)
