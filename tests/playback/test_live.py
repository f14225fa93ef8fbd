"""Live sound on a simulated card, whose clock can drift and stop."""

import numpy as np
import pytest

from murmurscope.analysis.signal import synthetic
from murmurscope.audio.live.tap import BLOCK_S
from murmurscope.errors import HardwareError
from murmurscope.playback import live
from murmurscope.playback.choices import Tone
from murmurscope.playback.live import LiveSound

RATE = 8000
BLOCK = round(BLOCK_S * RATE)
HEART = synthetic.heart(10, RATE)[:, None]
HISS = np.random.default_rng(0).uniform(-1, 1, HEART.shape)


class Card:
    rate, capacity_s = RATE, 0.4

    def __init__(self):
        self.queued_s, self.speed, self.written = 0.0, 1.0, []

    def write(self, sound):
        self.queued_s += len(sound) / RATE
        assert self.queued_s <= self.capacity_s, "A real card would make the writer wait."
        self.written.append(sound)

    def run(self, seconds):
        self.queued_s = max(self.queued_s - seconds * self.speed, 0)


@pytest.fixture
def card():
    return Card()


def play(sound, card, samples, seconds):
    for block in range(round(seconds / BLOCK_S)):
        sound.play(samples[block * BLOCK % len(samples) :][:BLOCK])
        card.run(BLOCK_S)


@pytest.mark.parametrize("speed", [0.997, 1.003])
def test_a_drifting_card_neither_runs_dry_nor_falls_behind(card, speed):
    card.speed, sound = speed, LiveSound(card, Tone(), RATE, None)
    play(sound, card, HEART, 90)  # unsteered, it would be 270 ms out
    assert sound.drop_outs == 0 and card.queued_s == pytest.approx(live.CUSHION_S, abs=0.03)


def test_after_a_drop_out_the_same_delay_is_survived(card):
    sound = LiveSound(card, Tone(), RATE, None)
    for _ in range(3):
        play(sound, card, HEART, 2)
        card.run(0.075)
        for _ in range(3):  # the late blocks come together
            sound.play(HEART[:BLOCK])
    assert sound.drop_outs == 1


def test_a_card_that_stops_is_never_waited_for_and_is_reported(card):
    card.speed, sound = 0, LiveSound(card, Tone(), RATE, None)
    with pytest.raises(HardwareError, match="stopped taking sound"):
        play(sound, card, HEART, 3)


def plays_heart(card):
    """A heart's peaks stand far above its average level; those of hiss do not."""
    last = np.concatenate(card.written)[-3 * RATE :]
    return np.abs(last).max() > 6 * last.std()


@pytest.mark.parametrize("other", [HISS, 0 * HISS - 0.1])
@pytest.mark.parametrize("order", [1, -1])
def test_the_quiet_heart_is_played_and_not_the_other_channel(card, other, order):
    play(LiveSound(card, Tone(), RATE, None), card, np.hstack([0.01 * HEART, other][::order]), 5)
    assert plays_heart(card)


def test_it_follows_the_channel_that_it_is_told(card):
    sound, both = LiveSound(card, Tone(), RATE, 1), np.hstack([HEART, HISS])
    play(sound, card, both, 5)
    assert not plays_heart(card)
    sound.channel = 0
    play(sound, card, both, 5)
    assert plays_heart(card)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("glitch", [np.nan, np.inf, 1e6])
def test_a_glitch_in_the_first_frame_hides_neither_the_heart_nor_its_channel(card, glitch):
    stereo = np.hstack([HISS, HEART]).astype(np.float32)
    stereo[0] = glitch
    play(LiveSound(card, Tone(), RATE, None), card, stereo, 3)
    clean = Card()
    play(LiveSound(clean, Tone(), RATE, 1), clean, HEART, 3)
    heard, expected = (np.concatenate(each.written)[-RATE:] for each in (card, clean))
    assert np.corrcoef(heard, expected)[0, 1] > 0.9
    assert heard.std() == pytest.approx(expected.std(), rel=0.1)
