"""Real PortAudio at both ends: a virtual microphone, and virtual headphones."""

import json
import os
import signal
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
import soundfile

from murmurscope.analysis.signal import synthetic
from murmurscope.audio.live.microphone import Microphone
from murmurscope.audio.take import TakeBuffer
from murmurscope.cli import main
from murmurscope.device.checks import sound
from murmurscope.device.settings.schema import Config, HeadphoneSettings, MicrophoneSettings
from murmurscope.errors import HardwareError
from murmurscope.playback import headphones
from murmurscope.playback.chain import CEILING
from murmurscope.playback.choices import Tone
from murmurscope.playback.headphones import Headphones
from tests.device.rig import Chest, wait_until
from tests.playback.ears import RATE, Ears


@pytest.fixture
def chest(monkeypatch):
    with closing(Chest()) as chest:
        for name, value in chest.environment.items():
            monkeypatch.setenv(name, value)
        chest.plug_in()
        yield chest


@pytest.fixture
def ears(chest):
    with closing(Ears(chest)) as ears:
        yield ears


def test_absent_stalled_and_frozen_headphones_come_back_and_cost_no_take(chest, ears, monkeypatch):
    monkeypatch.setattr(headphones, "RETRY_S", 0.2)
    monkeypatch.setattr(headphones, "STALL_S", 3.0)
    phones, take = Headphones("ears", Tone()), TakeBuffer()

    def record_until(condition, what):
        def step():
            if block := microphone.poll(0.5):
                take.add(block)
            assert microphone.fault is None
            return condition()

        wait_until(step, lambda: f"{what}: {phones.error}")

    def latest():
        return np.abs(ears.heard()[-RATE // 4 :])

    def playing():
        return phones.state and not phones.error and latest().max(initial=0) > 0.02

    with closing(Microphone("steth", "auto", phones)) as microphone:
        ears.unplug()
        record_until(lambda: phones.error, "them to be missed")
        assert "plug" in microphone.headphones_error.lower()
        ears.plug_in()
        record_until(playing, "sound")

        microphone.hush(1)
        record_until(lambda: latest().max() < 1e-4, "silence for the buzzer")
        record_until(playing, "sound after the buzzer")

        ears.stall()
        record_until(lambda: phones.error, "the stall to be noticed")
        ears.stall(False)
        record_until(playing, "sound after the stall")

        os.kill(phones._player.process.pid, signal.SIGSTOP)
        record_until(lambda: phones.error, "the frozen player to be noticed")
        player = wait_until(lambda: phones.tend() or phones._player, "a new player")
    assert player.process.poll() is not None
    assert take.heard and not take.dropped


def test_listen_plays_the_heart_and_gives_its_verdict(chest, ears, data, capsys):
    for _ in range(3):  # a busy machine can drop samples
        chest.play(data / "circor_originals/40840_MV.wav")
        command = ["listen", "--device", "steth", "--seconds", "6", "--headphones", "ears"]
        if main([*command, "--filter", "diaphragm", "--json"]) == 0 and ears.heard().any():
            break
    row = json.loads(capsys.readouterr().out.splitlines()[-1])
    assert row["verdict"] == "murmur" and row["duration_s"] == pytest.approx(6, abs=0.01)
    assert 0.02 < np.abs(ears.heard()).max() <= CEILING


def test_play_is_heard_to_its_end(ears, tmp_path):
    beep = np.zeros(6000)
    beep[-400:] = np.sin(np.arange(400) * 0.3)
    soundfile.write(tmp_path / "a.wav", 0.01 * synthetic.noise(1.5, 4000) + 0.5 * beep, 4000)
    # PortAudio scans once, so a process that has loaded it would miss this card.
    command = [sys.executable, "-m", "murmurscope", "play", tmp_path / "a.wav"]
    subprocess.run([*command, "--headphones", "ears"], check=True, timeout=60)
    wait_until(lambda: (np.abs(ears.heard()[:, 0]) > 0.12).sum() > 0.02 * RATE, "the last sound")


def test_doctor_plays_the_headphones_or_says_that_they_are_missing(ears, monkeypatch):
    def check(name):
        named = HeadphoneSettings(enabled=True, name=name)
        return sound.headphones(Config(microphone=MicrophoneSettings("steth"), headphones=named))

    monkeypatch.setattr(sound, "PLAY_S", 0.6)
    assert "Played the microphone on ears" in check("EARS")
    wait_until(lambda: ears.heard().any(), "sound")
    with pytest.raises(HardwareError, match="No sound output is named 'nonesuch'"):
        check("nonesuch")


def test_with_no_headphones_none_of_their_code_is_loaded():
    code = (
        "import sys, murmurscope.device.service, murmurscope.cli.listen;"
        "print(*[name for name in sys.modules if name.startswith('murmurscope.playback.')])"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert loaded.split() == ["murmurscope.playback.choices"]
