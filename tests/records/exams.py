"""Exams to store, made without a model."""

import sqlite3
from contextlib import closing

import numpy as np

from murmurscope.analysis.decision.finding import ADVICE, Finding, Problem, Verdict
from murmurscope.audio.recording import Recording
from murmurscope.records.store import Exam, SiteRecord

SITES = ("aortic", "pulmonary", "tricuspid", "mitral")


def finding(verdict=Verdict.NO_MURMUR, seconds=15.0, **changes):
    s1 = tuple(np.arange(0.3, seconds - 0.4, 0.6).round(2).tolist())
    values = {
        "verdict": verdict,
        "murmur_probability": {Verdict.MURMUR: 0.97, Verdict.UNSURE: 0.4}.get(verdict, 0.02),
        "quality": 0.9,
        "heart_rate_bpm": 100,
        "duration_s": seconds,
        "s1_s": s1,
        "s2_s": tuple(time + 0.25 for time in s1),
        "model": "test-1",
    }
    if verdict == Verdict.MURMUR:
        spans = tuple((time + 0.05, time + 0.2) for time in s1)
        values |= {"murmur_spans_s": spans, "murmur_timing": "holosystolic"}
    if verdict == Verdict.RETRY:
        values |= {"problem": Problem.NO_HEART, "reason": ADVICE[Problem.NO_HEART]}
    return Finding(**values | changes)


def hiss(seconds=1.0, rate=4000, seed=0):
    samples = np.random.default_rng(seed).normal(0, 0.1, round(seconds * rate))
    return Recording(samples.astype(np.float32), rate)


def exam(verdict=Verdict.NO_MURMUR, *, sites=None, seconds=1.0, seed=0):
    if sites is None:
        sites = [
            SiteRecord(site, finding(verdict, seconds), hiss(seconds, seed=4 * seed + position))
            for position, site in enumerate(SITES)
        ]
    return Exam(verdict, 0.25, tuple(sites), "test-1", "sensitive")


def screened_exam(screener, recordings):
    findings = [screener.screen(take.samples, take.rate) for take in recordings]
    patient = screener.judge_patient(findings)
    sites = tuple(map(SiteRecord, SITES, findings, recordings))
    return Exam(
        patient.verdict, patient.murmur_probability, sites, screener.model_name, "sensitive"
    )


def as_an_older_release_stored_it(store):
    """Blank what format 3 added, as its migration leaves it."""
    with closing(sqlite3.connect(store.folder / "exams.sqlite3")) as connection:
        connection.executescript(
            "UPDATE exams SET reported_verdict = NULL, strength = NULL, cause = NULL"
        )


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
