"""The real service on a simulated clock, so that minutes of use take milliseconds.

A test is a generator that plays the operator. It yields a number of seconds to wait, or a
condition to wait for.
"""

import json

import numpy as np

from murmurscope.analysis.signal import synthetic
from murmurscope.audio.live import microphone
from murmurscope.audio.live.capture import BLOCK_S, Packet
from murmurscope.device import idle_tasks, power, service
from murmurscope.device.exam import machine, ports, results
from murmurscope.device.exam.view import State
from murmurscope.device.feeds import clips
from murmurscope.device.feeds import microphone as microphone_feed
from murmurscope.device.panel import button, controls, signals
from murmurscope.device.panel.console import Console
from murmurscope.records.store import ExamStore
from murmurscope.screening.screener import Screener
from tests.device.board import BUTTON_PIN
from tests.device.scripted import ScriptedScreener

PATIENCE_S = 300
HEART = synthetic.heart(20, 4000)
HISS = np.random.default_rng(0).normal(0, 1e-4, 40000).astype(np.float32)
ZEROS = np.zeros(4000, np.float32)
TIMEKEEPERS = (
    *(button, controls, signals, power),
    *(clips, microphone, microphone_feed),
    *(ports, machine, results, service, idle_tasks),
)


class Clock:
    def __init__(self, monkeypatch):
        self.now = 1000.0
        self.on_tick = lambda: None
        for module in TIMEKEEPERS:
            monkeypatch.setattr(module, "time", self)

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds + 1e-6
        self.on_tick()


class Wire:
    """Takes the place of the capture process. It plays `sound` round and round."""

    def __init__(self, monkeypatch, clock):
        self._clock = clock
        self.name, self.rate, self.sound = "wire", 4000, HISS
        self.plugged, self.stalled, self.overflow = True, False, False
        self.starts = self.kills = 0
        monkeypatch.setattr(microphone, "_Capture", self._start)

    def _start(self, *_):
        self.starts += 1
        self._due, self._position = None, 0
        return self

    def receive(self, timeout_s):
        if self._due is None:
            self._due = self._clock.now + BLOCK_S
            if not self.plugged:
                return Packet.ERROR, 0, b"No microphone was found."
            channels = self.sound[0].size
            opened = {"name": self.name, "rate": self.rate, "channels": channels}
            return Packet.OPENED, 0, json.dumps(opened).encode()
        if not self.plugged:
            raise EOFError
        if self.stalled or self._due > self._clock.now + timeout_s:
            self._clock.sleep(timeout_s)
            return None
        self._clock.sleep(max(self._due - self._clock.now, 0))
        frames = self._position + np.arange(round(BLOCK_S * self.rate))
        kind = Packet.AUDIO_AFTER_GAP if self.overflow else Packet.AUDIO
        moment, self._due = self._due, self._due + BLOCK_S
        self._position, self.overflow = frames[-1] + 1, False
        return kind, moment, self.sound[frames % len(self.sound)].tobytes()

    def close(self):
        self.kills += 1


class Simulation:
    def __init__(self, monkeypatch, folder, board, pins):
        self.board, self._pins = board, pins
        self.clock = Clock(monkeypatch)
        self.wire = Wire(monkeypatch, self.clock)
        self.wire.sound = HEART
        self.screener = ScriptedScreener()
        self.config = folder / "device.toml"
        self.store = ExamStore(folder / "records")
        self.runtime = folder / "run"
        self.runtime.mkdir()
        self.view, self.views = None, []
        self.on_view = lambda view: None
        self.configure()
        monkeypatch.setenv("RUNTIME_DIRECTORY", str(self.runtime))
        monkeypatch.setenv("NOTIFY_SOCKET", str(self.runtime / "nobody"))
        monkeypatch.setattr(Screener, "load", lambda *_, **__: self._load())
        monkeypatch.setattr("murmurscope.device.screener.check_screener", lambda _: None)
        update = Console.update

        def watch(console, view):
            update(console, view)
            if view != self.view:
                self.view = view
                self.views.append(view)
                self.on_view(view)

        monkeypatch.setattr(Console, "update", watch)

    def _load(self):
        if isinstance(self.screener, Exception):
            raise self.screener
        return self.screener

    def configure(self, more="", sites=4, seconds=5, exam=""):
        names = json.dumps(["aortic", "pulmonary", "tricuspid", "mitral"][:sites])
        self.config.write_text(
            f"[exam]\nsites = {names}\nseconds = {seconds}\n{exam}\n[oled]\nenabled = false\n"
            f'[records]\nfolder = "records"\n{more}'
        )

    def run(self, operator):
        """Run the service until the operator's script ends, and give its exit status."""
        device = service.Service(self.config)
        failures, waiting, deadline = [], lambda: True, float("inf")

        def tick():
            nonlocal waiting, deadline
            try:
                assert self.clock.now < deadline, f"Stuck at {self.view}"
                if waiting():
                    wish, now = next(operator), self.clock.now
                    waiting = wish if callable(wish) else lambda: self.clock.now >= now + wish
                    deadline = now + PATIENCE_S
            # Raised from here, a failure would be caught and shown as a software fault.
            except Exception as error:
                if not isinstance(error, StopIteration):
                    failures.append(error)
                self.clock.on_tick = lambda: None
                device.stop()

        self.clock.on_tick = tick
        status = device.run()
        if failures:
            raise failures[0]
        assert next(operator, "ended") == "ended", "The service ended before the script did."
        return status

    def reaches(self, *states):
        return lambda: self.view is not None and self.view.state in states

    def hold(self, seconds):
        self._pins.pin(BUTTON_PIN).drive_low()
        yield seconds
        self._pins.pin(BUTTON_PIN).drive_high()

    def press(self):
        """A deliberate press, which is not the second of two."""
        yield ports.PRESS_GUARD_S
        yield from self.hold(0.1)
        yield 0.3

    def short_hold(self):
        yield from self.hold(1.3)
        yield 0.3

    def start_take(self):
        yield self.reaches(State.READY, State.RESULT)
        if self.view.state is State.RESULT:
            yield from self.press()
        yield ports.PRESS_GUARD_S
        yield from self.hold(0.1)
        yield self.reaches(State.RECORDING)

    def takes(self, count):
        for _ in range(count):
            yield from self.start_take()
            yield lambda: self.view.state is not State.RECORDING

    def blinked_number(self, light):
        """Read a recalled number off the LEDs, as an operator would."""
        yield lambda: self.board.lit == "RU"
        yield lambda: not self.board.lit
        digits, was_lit, lit_at = [], False, 0
        while (lit := self.board.lit) != "RU":
            assert lit in ("", light)
            if lit and not was_lit:
                digits += [0] * (self.clock.now - lit_at > 1.2)
                digits[-1], lit_at = digits[-1] + 1, self.clock.now
            was_lit = bool(lit)
            yield 0
        return int("".join(str(digit % 10) for digit in digits))

    @property
    def results(self):
        return {view.verdict for view in self.views if view.state is State.RESULT}
