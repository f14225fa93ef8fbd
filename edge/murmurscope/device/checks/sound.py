"""Record from the microphone, judge each channel and the chest piece, and play the headphones."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path

import numpy as np

from murmurscope.analysis.decision.finding import DOUBTS, Doubt, Finding, Verdict
from murmurscope.audio.live import gain_control
from murmurscope.audio.live.devices import CHANNELS
from murmurscope.audio.live.microphone import SILENT, Microphone, list_devices, record
from murmurscope.audio.recording import Recording
from murmurscope.audio.take import RATE, Block
from murmurscope.common.arrays import Array
from murmurscope.device.checks import chest_piece
from murmurscope.device.checks.result import Check, Status, describe_audibility
from murmurscope.device.panel.console import PLACES
from murmurscope.device.screener import load_screener
from murmurscope.device.settings.schema import Config
from murmurscope.errors import HardwareError, MurmurscopeError
from murmurscope.playback.choices import Tone
from murmurscope.playback.headphones import Headphones

ALSA_DEVICES = Path("/proc/asound/pcm")
# The length of the test recording: enough to judge the chest piece.
RECORD_S = 8.0
# Time to place the chest piece before that recording.
PLACE_S = 4.0
# How long the headphones play.
PLAY_S = 3.0


def cards() -> str:
    """List the inputs that ALSA and PortAudio see. PortAudio omits a card that it cannot open."""
    alsa = []
    with suppress(OSError):
        for line in ALSA_DEVICES.read_text(errors="replace").splitlines():
            if found := re.match(r"(\d+)-(\d+): (.*?) : .*capture", line):
                alsa.append((found[3], f"(hw:{int(found[1])},{int(found[2])})"))
    lines = ["ALSA: " + ("; ".join(map(" ".join, alsa)) or "none")]
    try:
        names = list_devices("input")
    except HardwareError as error:
        return f"{lines[0]}\nPortAudio: {error}"
    lines.append("PortAudio: " + ("; ".join(names) or "none"))
    lines += [
        f"PortAudio cannot open {name} {card}. Stop any sound server or program that holds it, "
        "and join the audio group."
        for name, card in alsa
        if not any(card in each for each in names)
    ]
    return "\n".join(lines)


def outputs() -> str:
    try:
        return "PortAudio: " + ("; ".join(list_devices("output")) or "none")
    except HardwareError as error:
        return f"PortAudio: {error}"


def microphone(config: Config, ask: Callable[[str], None] | None) -> Iterator[Check]:
    """Record and describe both channels, whichever one the settings choose."""
    with closing(Microphone(config.microphone.name)) as source:
        if ask:
            ask(f"Hold the chest piece still on your bare chest for {PLACE_S + RECORD_S:g} s.")
            record(source, PLACE_S)
        take = record(source, RECORD_S)
    if not take.heard:
        raise HardwareError(SILENT.message)
    card = gain_control.card_number(source.name)
    if card and gain_control.switches_on(card):
        raise HardwareError(
            "Automatic gain control would not switch off, and turns up the gaps between heart "
            f"sounds. Try `alsamixer -c {card}`, or another sound card."
        )
    samples = take.finish().samples
    names = ("left", "right") if samples.shape[1] == 2 else ("mono",)
    try:
        screener = load_screener(config)
    except MurmurscopeError:  # the model's own check says why
        screener = None
    findings = [screener.screen(channel, RATE) if screener else None for channel in samples.T]
    lines = [f"Recorded from {source.name} at {source.rate} Hz."]
    lines += map(_describe, names, samples.T, findings)
    chosen = CHANNELS[config.microphone.channel]
    if mistake := _wrong_channel(chosen, samples, findings):
        raise HardwareError("\n".join([mistake, *lines]))
    yield Check("microphone", Status.OK, "\n".join(lines))
    if screener:
        yield _chest_piece(screener.screen(samples if chosen is None else samples[:, chosen], RATE))


def chest_piece_takes(config: Config, ask: Callable[[str], None]) -> Iterator[Recording]:
    """One take at each of the test's sites, as the microphone gave it."""
    blocks: list[Block] = []
    with closing(Microphone(config.microphone.name, config.microphone.channel)) as source:
        for site in chest_piece.SITES:
            ask(f"Hold the chest piece still on a healthy chest: {PLACES[site]}.")
            record(source, PLACE_S)
            blocks.clear()
            if not record(source, chest_piece.TAKE_S, lambda _, block: blocks.append(block)).heard:
                raise HardwareError(SILENT.message)
            yield Recording(np.concatenate([block.samples for block in blocks]), source.rate)


def _peak_db(channel: Array) -> float:
    peak = float(np.ptp(channel)) / 2
    return 20 * math.log10(peak) if peak else -math.inf


def _has_heart(finding: Finding | None) -> bool:
    return finding is not None and finding.verdict is not Verdict.RETRY


def _describe(name: str, channel: Array, finding: Finding | None) -> str:
    if not np.ptp(channel):
        return f"{name}: silent"
    heard = "" if finding is None else ", a heart" if _has_heart(finding) else ", no heart"
    return f"{name}: peak {_peak_db(channel):.0f} dB{heard}"


def _wrong_channel(chosen: int | None, samples: Array, findings: list[Finding | None]) -> str:
    if chosen is None:
        return ""
    if chosen >= len(findings):
        cause = "There is no right channel"
    elif not np.ptp(samples[:, chosen]):
        cause = "The chosen channel is silent"
    elif any(map(_has_heart, findings)) and not _has_heart(findings[chosen]):
        cause = "The heart is on the other channel"
    else:
        return ""
    return f'{cause}. Set [microphone] channel = "auto".'


def _chest_piece(finding: Finding) -> Check:
    """Judge the sound's quality only: `doctor` gives no verdict on the builder's heart."""
    if not _has_heart(finding):
        return Check("chest piece", Status.NOTE, f"Not judged. {finding.reason}")
    rate = f" at {finding.heart_rate_bpm} bpm" if finding.heart_rate_bpm else ""
    lines = [f"A heart was heard{rate}.", describe_audibility(finding)]
    poor = finding.audibility is not None and finding.audibility < chest_piece.PASS_FROM
    if finding.doubt and finding.doubt is not Doubt.TOO_CLOSE:
        lines.append(DOUBTS[finding.doubt])
        poor = True
    elif poor:
        lines.append("Look for a leak. `murmurscope doctor --chest-piece` names the likely cause.")
    return Check("chest piece", Status.NOTE if poor else Status.OK, "\n".join(lines))


def headphones(config: Config) -> str:
    settings = config.headphones
    ears = Headphones(settings.name, Tone(settings.filter, settings.volume_db))
    played_s = 0.0
    with closing(Microphone(config.microphone.name, config.microphone.channel, ears)) as source:
        while played_s < PLAY_S:
            block = source.poll(1.0)
            if source.fault and not source.running:
                raise HardwareError("Not tried: they play the microphone, which failed.")
            if ears.error:
                raise HardwareError(ears.error)
            if block and ears.state:
                played_s += block.seconds
    return (
        f"Played the microphone on {ears.name}.\nIf it was silent, raise the card in `alsamixer`."
    )
