"""Takes from a microphone, and what starts one."""

import logging
import time

from murmurscope.audio.live.microphone import Microphone, MicrophoneFault, Trouble
from murmurscope.audio.take import RATE, Block, TakeBuffer
from murmurscope.device.exam.ports import Controls, Cue
from murmurscope.device.exam.view import Notice
from murmurscope.i18n.markers import N_
from murmurscope.screening.screener import Screener

log = logging.getLogger(__name__)

# The least sound in which a heart and its rate can be found.
HEART_WINDOW_S = 4.0
# How often a heart is looked for. Each look runs the networks: most of a buttonless device's load.
HEART_CHECK_S = 2.0
# One window without a heart may be a cough; this many in a row mean that the chest piece is off.
LIFTED_CHECKS = 2
# A take starts this long after the press, so that the click and the last beep have died away.
QUIET_S = 0.2
MICROPHONE_FAULTS = {
    Trouble.MISSING: (N_("No microphone"), N_("Plug it in")),
    Trouble.LOST: (N_("Microphone lost"), N_("Check its cable")),
    Trouble.STALLED: (N_("Microphone stalled"), N_("Check its cable")),
    Trouble.SILENT: (N_("Microphone silent"), N_("Check its wiring")),
}


def microphone_fault(fault: MicrophoneFault) -> Notice:
    return Notice(*MICROPHONE_FAULTS[fault.trouble], fault.message)


class MicrophoneFeed:
    """A press starts each take or, with no button, a heart in a new place. An exam's `Feed`."""

    exhausted = False
    live = True
    further_site = None

    def __init__(self, microphone: Microphone, screener: Screener, controls: Controls) -> None:
        self.warm = False
        self._microphone = microphone
        self._screener = screener
        self._controls = controls
        self._lifted = True
        self._take_from: float | None = None
        self._headphones_error: str | None = None
        self._restart_heart_search()

    def _restart_heart_search(self) -> None:
        self._window = TakeBuffer(keep_s=HEART_WINDOW_S)
        self._check_at_s = HEART_WINDOW_S
        self._misses = 0
        self._hears_heart = False

    @property
    def must_lift(self) -> bool:
        # With no button, one site, held still, would otherwise be recorded as all four.
        return not (self._lifted or self._controls.has_button)

    @property
    def fault(self) -> Notice | None:
        fault = self._microphone.fault
        return microphone_fault(fault) if fault else None

    def poll(self, timeout_s: float) -> Block | None:
        block = self._microphone.poll(timeout_s)
        self._log_headphones()
        if not self._microphone.running:
            self._restart_heart_search()  # it may come back at another rate
            return None
        if block is None:
            return None
        self.warm = self.warm or not block.flat
        if self._take_from is not None:
            # A block from before the press may still have been on its way.
            assert block.captured_at is not None
            return block if block.captured_at - block.seconds >= self._take_from else None
        if not self._controls.has_button:
            self._search_for_heart(block)
        return None

    def _log_headphones(self) -> None:
        """No result depends on the headphones, so a failure is logged and not shown as a fault."""
        error = self._microphone.headphones_error
        if error and error != self._headphones_error:
            log.warning("%s", error)
        self._headphones_error = error

    def _search_for_heart(self, block: Block) -> None:
        self._window.add(block)
        if not self._window.lasts(self._check_at_s):
            return
        self._check_at_s += HEART_CHECK_S
        rate = self._screener.heart_rate(self._window.recent(HEART_WINDOW_S), RATE)
        self._hears_heart = rate is not None
        self._misses = 0 if self._hears_heart else self._misses + 1
        if self._misses >= LIFTED_CHECKS:
            self._lifted = True

    def wants_take(self, pressed: bool) -> bool:
        return pressed if self._controls.has_button else self._hears_heart and self._lifted

    dismisses_result = wants_take

    def cue(self, site: str, *, again: bool) -> Cue:
        return Cue()

    def begin_take(self, site: str, *, again: bool) -> str:
        self._take_from = time.monotonic() + QUIET_S
        return ""

    def end_take(self, used_s: float) -> None:
        self._take_from = None
        self._restart_heart_search()

    def expect_move(self) -> None:
        self._lifted = False

    def follow(self, channel: int) -> None:
        self._microphone.follow(channel)

    def close(self) -> None:
        self._microphone.close()
