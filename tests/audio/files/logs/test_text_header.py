"""What other programs write above their samples."""

import json

import numpy as np
import pytest

from tests.audio.files.samples import COUNTS, ECG, RATE, SIGNED, assert_holds, read, refusal

SAMPLES = [str(count) for count in COUNTS]
LABCHART = "Interval=\t0.0005 s\nChannelTitle=\t{}\nUnitName=\tmV\tV\nRange=\t2.000 mV\t10.000 V\n"
AUDACITY = "a.txt   2 channels (stereo)\n{}\nSample Rate: 2000 Hz. Sample values on linear scale.\n"


@pytest.mark.parametrize(
    "header",
    [
        "Sample Rate: 2000 Hz.  Sample values on linear scale.",
        "# Simple Text Format\n# Sampling Rate (Hz):= 2000.00\n# Resolution:= 16\n# Labels:= PCG",
        "Baud rate: 115200\nI2S sampling at 2 kHz, 24 bits\nHeart rate: 72",
        "; Sample Rate 2000\n; Channels 1",
        "Sample rate,2000\nGain,2",
        "% bits=12, fs=2e3",
        '# {"device": "a", "sampleRate": 2000}',
        "Sampling frequency (kHz): 2.000",
        "Abtastrate: 2.000 Hz",
        "Fréquence d'échantillonnage : 2 000 Hz",
        "Taxa de amostragem;2000,0",
        "2,000 samples/sec",
        "a.acq\n0.5 msec/sample\n1 channels\nStethoscope\nmV\nCH1\n4000",
        "Interval=\t0,0005 s",
        "Sample Interval,5.0e-04",
        "Delta_X\t0.000500",
        "dt = 500 µs",
    ],
)
def test_a_stated_rate_wins(log, header):
    path = log(SAMPLES, header + "\n")
    assert "own rate, 2000 Hz" in assert_holds(path, rate=4000)


@pytest.mark.parametrize(
    "header",
    ["Baud rate: 9600", "Low-pass frequency: 800 Hz", "rate: 72", "Interval: 1000", "4000 samples"],
)
def test_other_numbers_are_no_rate(log, header):
    assert "does not state its sample rate" in refusal(log(SAMPLES, header + "\n"))


def test_a_header_above_one_long_row(log):
    assert_holds(log([",".join(SAMPLES)], "Sample Rate: 2000 Hz.\nOne row per channel.\n\n"))


def test_statements_that_disagree(log):
    path = log(SAMPLES, "Requested sample rate: 4000\nActual sample rate: 2000\n")
    assert "several rates: 2000 Hz, 4000 Hz" in refusal(path)
    assert_holds(path, rate=RATE)
    timed = log([f"{500 * i},{v}" for i, v in enumerate(COUNTS)], "Sampling at 4000 Hz\n")
    assert "states 4000 Hz, but was read at its times' 2000 Hz" in assert_holds(timed)
    assert "250 Hz, is too low" in refusal(log(SAMPLES, "Sample rate: 250 Hz\n"), rate=RATE)


@pytest.mark.parametrize("time", ["", "{:.4f}\t"])
def test_labcharts_names_skip_the_time_column(log, time):
    rows = [f"{time.format(i / RATE)}{COUNTS[i]}\t{ECG[i]}" for i in range(len(COUNTS))]
    path = log(rows, LABCHART.format("PCG\tFinger cuff"))
    assert_holds(path)
    assert_holds(path, ECG, signal="Finger cuff")
    assert "only Force, Flow" in refusal(log(rows, LABCHART.format("Force\tFlow")))


def test_opensignals_names_come_from_its_json(log):
    def path(*sensors):
        about = {"sensor": sensors, "column": ["nSeq", "I1", "A1", "A2"], "sampling rate": RATE}
        header = f"# OpenSignals\n# {json.dumps({'00:07': about})}\n# EndOfHeader\n"
        return log([f"{i % 16}\t0\t{ECG[i]}\t{v}\t" for i, v in enumerate(COUNTS)], header)

    assert assert_holds(path("ECG", "RAW")) == ""
    assert "A1 (ECG), A2 (XYZ)" in refusal(path("ECG", "XYZ"))
    assert_holds(path("ECG", "XYZ"), signal="A2")


def test_biopacs_names_stand_one_to_a_line(log):
    header = "a.acq\n0.5 msec/sample\n2 channels\nECG\nmV\nMic\nV\nmin,CH1,CH2,\n,4000,4000,\n"
    assert_holds(log([f"{i / RATE / 60:.8f},{ECG[i]},{v}," for i, v in enumerate(COUNTS)], header))


@pytest.mark.parametrize("header", ["", "Sample Rate: 2000 Hz. Sample values on dB scale.\n"])
def test_decibels_are_refused_with_the_remedy(log, header):
    rows = [f"{20 * np.log10(abs(v) / 2048):.5f}" if v else "[-inf]" for v in SIGNED]
    assert "dB scale" in (message := refusal(log(rows, header), rate=RATE))
    assert "linear" in message


def test_sound_with_a_negative_offset_is_not_decibels(log):
    assert_holds(log([f"{v / 1000 - 2.5:.4f}" for v in SIGNED]), rate=RATE)


@pytest.mark.parametrize("index", ["", "{0}\t", "{1:.5f}\t"], ids=["bare", "index", "time"])
@pytest.mark.parametrize(
    "order", ["Left and right channels on alternate lines.", "Canais em linhas alternadas."]
)
def test_stereo_on_alternate_lines_is_read_as_stated(log, order, index):
    pairs = enumerate(zip(SIGNED, SIGNED // 2, strict=True))
    rows = [f"{index.format(i + 1, i / RATE)}{v / 2048}" for i, pair in pairs for v in pair]
    samples, rate, _ = read(log(rows, AUDACITY.format(order)))
    assert rate == RATE
    np.testing.assert_array_equal(samples * 2048, np.c_[SIGNED, SIGNED // 2])


def test_one_channel_after_the_other_is_refused_by_name(log):
    header = AUDACITY.format("Left channel first then right channel.")
    assert "whole left channel" in refusal(log([*SAMPLES, "Right Channel.", *SAMPLES], header))
