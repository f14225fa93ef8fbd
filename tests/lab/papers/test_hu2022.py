from itertools import product

import huggingface_hub
import numpy as np
import pytest

from murmurscope.errors import DataError
from murmurscope_lab.papers import hu2022 as paper
from murmurscope_lab.papers.resnet18 import pretrained_weights


def narrow_weights():
    """Random weights under timm's names, for a ResNet-18 of 4 to 16 channels."""
    layers = [("conv1", "bn1", (4, 3, 7, 7))]
    for stage, index in product((1, 2, 3, 4), (0, 1)):
        block, width = f"layer{stage}.{index}", 4 * stage
        before = width - 4 if stage > 1 and index == 0 else width
        layers.append((f"{block}.conv1", f"{block}.bn1", (width, before, 3, 3)))
        layers.append((f"{block}.conv2", f"{block}.bn2", (width, width, 3, 3)))
        if before != width:
            layers.append((f"{block}.downsample.0", f"{block}.downsample.1", (width, before, 1, 1)))
    rng, weights = np.random.default_rng(0), {}
    for convolution, norm, shape in layers:
        weights[f"{convolution}.weight"] = rng.normal(0, 0.1, shape)
        for part, value in {"weight": 1, "bias": 0, "running_mean": 0, "running_var": 1}.items():
            weights[f"{norm}.{part}"] = np.full(shape[0], float(value))
    return weights


def test_segments_start_at_every_fifth_beat():
    time = np.arange(24_000)
    starts = np.arange(1000, 23_000, 2000)
    heart = np.exp(-(((time - starts[:, None]) / 40) ** 2)).sum(axis=0)
    pieces = paper.segments(heart)
    assert np.shape(pieces) == (2, 8800)
    assert np.array(pieces)[:, ::2000] == pytest.approx(1, abs=0.01)
    assert np.shape(paper.segments(heart[:3000])) == (1, 8800)


def test_a_higher_tone_lands_in_a_higher_mel_band():
    time = np.arange(4000) / paper.RATE
    tones = [paper.log_mel(np.sin(2 * np.pi * hz * time), 400, 100, 26) for hz in (200, 1000)]
    # They are 283 and 1000 mel, and the bands' centres are 56.3 mel apart.
    assert [tone.mean(axis=0).argmax() + 1 for tone in tones] == [5, 18]


def test_crops_are_cut_or_padded_and_a_missing_site_is_zeros():
    sites = {site: np.ones((frames, 13)) for site, frames in {"AV": 9, "PV": 2, "TV": 0}.items()}
    stack = paper.crop(sites, 5, np.random.default_rng(0))
    assert stack[..., 0].sum(axis=1).tolist() == [5, 2, 0]


def test_a_failed_download_says_what_to_do(monkeypatch):
    def offline(*_):
        raise huggingface_hub.errors.LocalEntryNotFoundError("offline")

    monkeypatch.setattr(huggingface_hub, "hf_hub_download", offline)
    with pytest.raises(DataError, match="Go online once"):
        pretrained_weights()


def test_quick_run_trains_both_networks_for_both_tasks(reproduce, eager, monkeypatch):
    monkeypatch.setattr(paper, "pretrained_weights", narrow_weights)
    # Scoring is the slow part of an eager run, and one recording in three is enough.
    visits = paper.Harness.circor
    monkeypatch.setattr(paper.Harness, "circor", lambda harness: [v[::3] for v in visits(harness)])
    measured = reproduce("hu2022")["measured"]
    for network in ("mfcc", "resnet18"):
        assert 0 <= measured[network]["weighted_accuracy"] <= 1
        assert measured[network]["cost"] >= 35
        assert measured[network]["auroc_per_patient"] is not None
