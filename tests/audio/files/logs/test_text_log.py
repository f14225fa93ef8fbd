import numpy as np
import pytest

from murmurscope.audio.files.logs import text_log
from murmurscope.audio.files.options import ReadOptions
from murmurscope.errors import AudioError
from tests.audio.files.samples import COUNTS, ECG, RATE, assert_holds, read, refusal

BOOT = "ets Jun  8 2016 00:22:57\n\nrst:0x1 (POWERON_RESET),boot:0x13\nload:0x3fff0018,len:4\n"


def lines(form, counts=COUNTS):
    return [form(i, int(value)) for i, value in enumerate(counts)]


def comma(number, form=".4f"):
    return format(number, form).replace(".", ",")


def clock(seconds, start=12 * 3600):
    minutes, seconds = divmod((start + seconds) % 86400, 60)
    return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"


WITHOUT_TIME = {
    "counts": ("", lambda i, v: f"{v}"),
    "boot messages": (BOOT + "115200\nSampling 1 channel\n", lambda i, v: f"{v}"),
    "title and header": ("Estetoscópio 2\n\nadc\n", lambda i, v: f" {v},"),
    "plotter's label": ("", lambda i, v: f">A0:{v}"),
    "plotter's bounds": ("", lambda i, v: f"0 4095 {v}"),
    "units": ("", lambda i, v: f"Value = {v} mV"),
    "colours": ("", lambda i, v: f"\x1b[0;32mmic: {v}\x1b[0m"),
    "hexadecimal": ("", lambda i, v: f"0x{v:03X}"),
    "tuples": ("", lambda i, v: f"({v},)"),
    "numpy.savetxt": ("# heart\n", lambda i, v: f"{(v - 2048) / 2048:.18e}"),
    "decimal commas": ("", lambda i, v: comma(v / 1241)),
    "signed decimal commas": ("", lambda i, v: comma((v - 2048) / 2048, "g")),
    "quoted decimal commas": ("n,v\n", lambda i, v: f'{i},"{comma(v / 8, "g")}"'),
    "thousands": ("", lambda i, v: f"{v:,}"),
    "thousands with points": ("", lambda i, v: f"{v:,}".replace(",", ".")),
    "thousands with thin spaces": ("", lambda i, v: f"{v:,}".replace(",", "\u202f")),
    "accounting": ("", lambda i, v: f"({2048 - v})" if v < 2048 else f"{v - 2048}"),
    "true minus": ("", lambda i, v: f"{v - 2048}".replace("-", "\u2212")),
    "counter called time": ("time,adc\n", lambda i, v: f"{i},{v}"),
    "counter": ("", lambda i, v: f"{i},{v}"),
    "ECG beside it": ("ECG,adc\n", lambda i, v: f"{ECG[i]},{v}"),
    "ECG between": ("", lambda i, v: f"ecg: {ECG[i]}\npcg: {v}"),
    "markers": ("adc,note\n", lambda i, v: f"{v},{'beat' * (i % 3 == 0)}"),
}
WITH_TIME = {
    "seconds": ("time,adc\n", lambda i, v: f"{i / RATE},{v}"),
    "no header": ("", lambda i, v: f"{i / RATE:.4f}\t{v}"),
    "time last": ("adc|t\n", lambda i, v: f"{v}|{i / 2}"),
    "semicolons": ("sep=;\nZeit (s);Wert\n", lambda i, v: f"{comma(i / RATE, 'g')};{comma(v / 8)}"),
    "spaces": ("t [ms]  mic\n", lambda i, v: f"{comma(i / 2, '.1f')}  {v}"),
    "millis": (BOOT, lambda i, v: f"{1234 + i // 2},{v}"),
    "micros with jitter": ("", lambda i, v: f"{500 * i + i * 7919 % 90}, {v}"),
    "micros wrapping": ("µs,adc\n", lambda i, v: f"{(500 * i - 10**6) % 2**32},{v}"),
    "nanoseconds since 1970": ("", lambda i, v: f"{17 * 10**17 + 500_000 * i},{v}"),
    "a row of units": ("Time,ECG,B\n(ms),(V),(V)\n\n", lambda i, v: f"{i / 2},{ECG[i]},{v}"),
    "counter and time": (",time_us,pcg\n", lambda i, v: f"{i},{500 * i},{v}"),
    "quoted thousands": ("time_us,adc\n", lambda i, v: f'"{500 * i:,}",{v}'),
    "dates": ("", lambda i, v: f"2024-03-01 {clock(i / RATE)},{v}"),
    "midnight": ("", lambda i, v: f"[{clock(i / RATE, -1)}] {v}"),
    "serial monitor": ("", lambda i, v: f"{clock((i + 9) // 64 * 0.032)[:-3]} -> {v}"),
    "JSON lines": ("", lambda i, v: f'{{"ms": {i / 2}, "mic": {v}}}'),
}


@pytest.mark.parametrize("name", WITHOUT_TIME)
def test_samples_with_a_given_rate(log, name):
    before, form = WITHOUT_TIME[name]
    path = log(lines(form), before)
    assert assert_holds(path, rate=RATE) == ""
    assert "--rate" in refusal(path)


@pytest.mark.parametrize("name", WITH_TIME)
def test_a_time_column_gives_the_rate(log, name):
    before, form = WITH_TIME[name]
    assert assert_holds(log(lines(form), before)) == ""


@pytest.mark.parametrize("rate", [500, 800, 1000, 8000, 44100])
def test_a_clock_in_whole_milliseconds(log, rate):
    counts = np.resize(COUNTS, max(rate // 2, 2000))
    assert_holds(log(lines(lambda i, v: f"{i * 1000 // rate},{v}", counts), "ms,a\n"), counts, rate)


@pytest.mark.parametrize(
    ("encoding", "newline"),
    [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\r"), ("cp1252", "\r\r\n")],
)
def test_encodings_and_line_ends(log, encoding, newline):
    rows = lines(lambda i, v: f"{500 * i};{v}")
    assert_holds(log(rows, "Coração\nt (µs);adc\n", encoding=encoding, newline=newline))


@pytest.mark.parametrize(("before", "between", "after"), [("", ",", ","), ("[", ", ", "]\n")])
def test_all_samples_on_one_line(log, before, between, after):
    assert_holds(log([between.join(map(str, COUNTS))], before, after), rate=RATE)


@pytest.mark.parametrize("count", [2, 3])
def test_long_rows_are_not_run_together(log, count):
    assert "several long rows" in refusal(log([",".join(map(str, COUNTS))] * count), rate=RATE)


def test_noise_from_booting_and_a_cards_padding(log):
    path = log(lines(lambda i, v: f"{v}"))
    noise = np.random.default_rng(0).bytes(300)
    path.write_bytes(b"\0" + noise + b"\nready\n" + path.read_bytes() + bytes(50_000))
    assert_holds(path, rate=RATE)


def test_lines_cut_at_either_end_are_left_out(log):
    quiet = COUNTS // 4 + 2000
    assert_holds(log(lines(lambda i, v: f"{v}", quiet), "48\n", "\n20"), quiet, rate=RATE)
    for cut in ("\n20", "\n2000000,", "\n2000000,2"):
        assert_holds(log(lines(lambda i, v: f"{500 * i},{v}", quiet), after=cut), quiet)
    assert_holds(log(lines(lambda i, v: f"{v}"), after=""), rate=RATE)


def test_stale_lines_from_before_a_reset_are_left_out(log):
    assert_holds(log(lines(lambda i, v: f"{500 * i},{v}"), "9000000,2001\n9000500,2002\n"))


def test_the_steps_between_counts_survive(log):
    counts = COUNTS // 500 + 100_000_000
    samples, _, _ = read(log(lines(lambda i, v: f"{v}", counts)), rate=RATE)
    assert len(np.unique(samples)) == len(np.unique(counts))
    assert len(set(np.diff(np.unique(samples)))) == 1


@pytest.mark.parametrize("name", ["seconds", "millis", "micros with jitter", "serial monitor"])
def test_a_gap_in_time_is_refused_with_its_line(log, name):
    rows = lines(WITH_TIME[name][1])
    del rows[1975:2359]
    assert "gap of 0.192 s in time before line 1976" in refusal(log(rows))


def test_a_gap_in_a_counter_is_refused(log):
    rows = lines(lambda i, v: f"{i},{v}")
    del rows[2000:2200]
    assert "gap of 0.1 s" in refusal(log(rows), rate=RATE)


def test_a_computers_late_stamps_are_no_gap(log):
    late = np.random.default_rng(0).uniform(0, 0.03, len(COUNTS))
    rows = lines(lambda i, v: f"{clock(i // 64 * 0.032 + late[i // 64])[:-3]} -> {v}")
    assert_holds(log(rows), rate=RATE)


def test_a_few_lost_samples_are_bridged_and_noted(log):
    rows = lines(WITH_TIME["seconds"][1])
    rows[3000] = "1.5,n/a"
    del rows[1000:1004]
    samples, rate, notes = read(log(rows))
    assert (len(samples), rate) == (len(COUNTS), RATE)
    assert "5 samples in all, the first before line 1001" in notes
    assert np.corrcoef(samples[:, 0], COUNTS)[0, 1] > 0.99


def test_many_lost_samples_are_refused(log):
    rows = [row for i, row in enumerate(lines(WITH_TIME["seconds"][1])) if i % 100 < 92]
    assert "Gaps in time have swallowed" in refusal(log(rows))


@pytest.mark.parametrize(
    ("time", "cause"),
    [
        (lambda i: i % 2500 * 500, "backwards at line 2501"),
        (lambda i: 500 * i + max(0, i - 2000) * 900, "rate that keeps changing"),
        (lambda i: 500 * i + i // 3 * 5000, "too uneven"),
        (lambda i: 10 * i, "100 Hz, is too low"),
    ],
)
def test_times_that_cannot_be_used(log, time, cause):
    assert cause in refusal(log(lines(lambda i, v: f"{time(i)},{v}")))


def test_with_no_clock_a_message_is_noted_and_a_restart_refused(log):
    rows = lines(lambda i, v: f"{v}")
    notes = assert_holds(log([*rows[:900], "BPM: 72", *rows[900:]]), rate=RATE)
    assert "not samples: 1, the first at line 901" in notes
    assert "restarted at line 901" in refusal(log([*rows[:900], BOOT, *rows[900:]]), rate=RATE)
    assert "From line 901" in refusal(log([*rows[:900], *["nan"] * 50, *rows[900:]]), rate=RATE)


def test_two_lines_run_together_make_no_click(log):
    rows = lines(lambda i, v: f"{v}")
    rows[900] += rows[901]
    samples, _, notes = read(log(rows), rate=RATE)
    assert np.corrcoef(samples[:, 0], COUNTS)[0, 1] > 0.99
    assert "garbled: 1" in notes


def test_columns_are_channels_until_one_is_named(log):
    path = log(lines(lambda i, v: f"{ECG[i]},{v}"), "A0,A1 (counts)\n")
    assert read(path, rate=RATE)[0].shape == (len(COUNTS), 2)
    assert_holds(path, rate=RATE, signal="a1")
    assert_holds(path, rate=RATE, signal="2")
    assert "one of: A0, A1 (counts)" in refusal(path, rate=RATE, signal="mic")


def test_the_files_own_rate_wins(log):
    assert "own rate, 2000 Hz" in assert_holds(log(lines(WITH_TIME["seconds"][1])), rate=4000)


def test_what_is_no_heart_sound_is_refused_by_name(log):
    assert "only ECG" in refusal(log(lines(lambda i, v: f"{i / 2},{v}"), "t,ECG\n"))
    assert "only 'V5'" in refusal(log(lines(lambda i, v: f"{i / 2},{v}"), "'ms','V5'\n"))
    assert "not an audio file" in refusal(log(["17_AV.wav,17,murmur"] * 9, "file,patient,label\n"))
    assert "only rise" in refusal(log(lines(lambda i, v: f"{i}")), rate=RATE)


@pytest.mark.parametrize(
    "counter",
    [
        lambda i: i % 16,
        lambda i: (i + 200) % 256,
        lambda i: i % 255 + 1,
        lambda i: i % 1000,
        lambda i: (i + 64_000) % 2**16,
        lambda i: (i + 64_000) % 2**16 - 2**15,
        lambda i: i // 8 % 256,
    ],
    ids=["4 bits", "8 bits", "from 1", "decimal", "16 bits", "signed", "packets of 8"],
)
def test_a_counter_that_wraps_shows_lost_samples(log, counter):
    rows = lines(lambda i, v: f"{counter(i)},{v}")
    assert assert_holds(log(rows), rate=RATE) == ""
    assert "--rate" in refusal(log(rows))
    del rows[2552:2560]
    samples, _, notes = read(log(rows), rate=RATE)
    assert len(samples) == len(COUNTS)
    assert "8 samples in all, the first before line 2553" in notes


def test_a_clock_of_16_bits_gives_the_rate_and_shows_gaps(log):
    rows = lines(lambda i, v: f"{(500 * i + i * 7919 % 12) % 2**16},{v}")
    assert assert_holds(log(rows)) == ""
    del rows[1000:1060]
    assert "gap of 0.03 s in time before line 1001" in refusal(log(rows))


def test_equal_blocks_of_seconds_are_not_taken_for_a_clock_that_wraps(log):
    assert "backwards" in refusal(log(lines(lambda i, v: f"{i % 1000 / 1000},{v}")))


@pytest.mark.parametrize("between", ["\n", ", "])
def test_a_log_that_is_too_long_is_refused_from_its_start(log, monkeypatch, between):
    monkeypatch.setattr(text_log, "_PREVIEW_LINES", 2000)
    monkeypatch.setattr(text_log, "_LINES_A_TICK", 1000)
    path = log([between.join(map(str, COUNTS))], after="")
    path.write_text(between.join([path.read_text()] * 240))
    for rate, most, cause in ((500, 2**28, "longer than 30"), (48_000, 7 * 10**6, "256 MB")):
        monkeypatch.setattr(text_log, "MAX_BYTES", most)
        ticks = []
        with pytest.raises(AudioError, match=cause):
            text_log.open_log(path, ReadOptions(rate=rate), lambda seen=ticks: seen.append(1))
        assert len(ticks) == 2


def test_limits(log, monkeypatch):
    rows = lines(lambda i, v: f"{v}")
    monkeypatch.setattr("murmurscope.audio.files.columns.MAX_SECONDS", 1)
    assert "longer than 30 minutes" in refusal(log(rows), rate=RATE)
    for most in (10_000, 25_000):  # Less than the text, then less than its numbers.
        monkeypatch.setattr(text_log, "MAX_BYTES", most)
        assert "more than 256 MB" in refusal(log(rows), rate=RATE)
