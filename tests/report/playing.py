"""Catch what a page's player sends to the sound card, and measure it."""

import base64
import csv

import numpy as np
import soundfile
from scipy import signal

from murmurscope.report.excerpt import RATE, Excerpt, cut_excerpt
from murmurscope.report.page import render_page
from murmurscope.report.referral import ReportedTake
from tests.report.referrals import referral

# Keeps each source that is wired straight to the output, and taps it with an analyser.
_TAP = """() => {
    const connect = AudioNode.prototype.connect;
    AudioNode.prototype.connect = function (target) {
        if (target instanceof AudioDestinationNode) {
            window.tapped = this;
            connect.call(this, window.analyser = new AnalyserNode(this.context));
        }
        return connect.call(this, target);
    };
}"""
_SAMPLES = """() => new Promise(done => {
    const reader = new FileReader();
    reader.onload = () => done(reader.result.split(",")[1]);
    reader.readAsDataURL(new Blob([tapped.buffer.getChannelData(0)]));
})"""


def open_players(browser, path, sounds, start_s=0):
    """A report with a player for each sound, which is (samples,) at RATE."""
    takes = tuple(
        ReportedTake(site=None, file="1", excerpt=Excerpt(each, start_s)) for each in sounds
    )
    path.write_text(render_page(referral("retry", [], takes=takes)), encoding="utf-8")
    page = browser.open(path)
    page.wait_for_selector(f".player.ready >> nth={len(sounds) - 1}")
    page.evaluate(_TAP)
    return page


def played(page, player=0):
    """All the samples, at RATE, that pressing play sends out."""
    page.locator(".play").nth(player).evaluate("button => { button.click(); button.click(); }")
    assert page.evaluate("tapped.buffer.sampleRate * tapped.playbackRate.value") == RATE
    return np.frombuffer(base64.b64decode(page.evaluate(_SAMPLES)), np.float32)


def decibels(samples):
    """RMS, against a full-scale square wave."""
    return 10 * np.log10(np.mean(np.square(samples, dtype=float)))


def through_laptop(samples):
    return signal.sosfilt(signal.butter(4, 300, "highpass", fs=RATE, output="sos"), samples)


def circor_murmurs(data, step):
    """Every `step`th recording at which CirCor says a murmur is audible, as a report plays it."""
    with (data / "circor/training_data.csv").open(newline="") as table:
        rows = [row for row in csv.DictReader(table) if row["Murmur"] == "Present"]
    names = {f"{r['Patient ID']}_{site}" for r in rows for site in r["Murmur locations"].split("+")}
    files = sorted((data / "circor/training_data").glob("*.flac"))
    for file in [file for file in files if "_".join(file.stem.split("_")[:2]) in names][::step]:
        samples, rate = soundfile.read(file, always_2d=True)
        yield cut_excerpt([samples], rate, None).samples
