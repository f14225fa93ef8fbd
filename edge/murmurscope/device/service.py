"""The screening service: build the device from its settings, test it, and run exams.

Nothing imported at the top may need NumPy. It is most of the start's work, and so is loaded while
the LEDs are lit and the microphone settles.
"""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from murmurscope.analysis.rhythm.pulse import PulseRange
from murmurscope.audio.live.microphone import Microphone
from murmurscope.device.checks.checklist import Checklist
from murmurscope.device.clear import remember_config, runtime_file
from murmurscope.device.exam.ports import Feed
from murmurscope.device.exam.view import LastResult, Notice, State, View
from murmurscope.device.fault_log import keep_faults
from murmurscope.device.idle_tasks import IdleTasks, NewSettings
from murmurscope.device.panel.controls import Controls, PowerOff, Stop
from murmurscope.device.settings.reading import find_config, load_config, salvage_config
from murmurscope.device.settings.schema import Config
from murmurscope.device.systemd import Notifier
from murmurscope.errors import ConfigError, MurmurscopeError
from murmurscope.i18n.markers import N_
from murmurscope.playback.choices import Tone

if TYPE_CHECKING:
    from murmurscope.screening.screener import Screener

log = logging.getLogger(__name__)

# How long all three LEDs stay lit at start, for the operator to see that each works.
LAMP_TEST_S = 1.0
# How often a failed self-test is repeated.
RECHECK_S = 3.0
# How long the system may take to begin shutting down before that counts as a fault.
POWER_OFF_PATIENCE_S = 60.0

STILL_ON = Notice(
    N_("Cannot switch off"),
    N_("Get the technician"),
    N_("The system did not shut down. Run the installer again."),
)


def config_fault(error: Exception) -> Notice:
    return Notice(N_("Wrong settings"), N_("Fix device.toml"), str(error))


def model_fault(error: Exception) -> Notice:
    return Notice(N_("Model failed"), N_("Get the technician"), str(error))


class Service:
    """Runs exams until it is stopped, and starts afresh whenever the settings change.

    The files in `replay` stand in for the microphone, and `fast` plays them without waiting.
    `pulse_range` wins over the settings'.
    """

    def __init__(
        self,
        config_path: Path | None,
        replay: Sequence[str] = (),
        *,
        fast: bool = False,
        retakes: bool = False,
        pulse_range: PulseRange | None = None,
    ) -> None:
        self._stopping = False
        self._has_started = False
        self._path = find_config(config_path)
        self._replay = replay
        self._fast = fast
        self._retakes = retakes
        self._pulse_range = pulse_range
        self._notifier = Notifier()
        self._last_result = LastResult()
        # Under systemd a fault is shown until it is mended. At a terminal it ends the command.
        self._attended = bool(replay) or not self._notifier.supervised

    def stop(self) -> None:
        """End `run` within one pass of its loop. Safe in a signal handler."""
        self._stopping = True

    def run(self) -> int:
        """Run until stopped or until the files run out, and give the exit status."""
        if self._attended:
            load_config(self._path)
        try:
            while True:
                with suppress(NewSettings):
                    if (status := self._run_once()) is not None:
                        return status
        except Stop:
            return 0
        finally:
            self._notifier.send("STOPPING=1")

    def _run_once(self) -> int | None:
        # Watch the settings before reading them, so that no change is missed.
        idle_tasks = IdleTasks(None if self._replay else self._path)
        config = salvage_config(self._path)
        remember_config(self._path)
        with (
            keep_faults(config.records),
            self._started_microphone(config) as microphone,
            closing(
                Controls(config, self._notifier, lambda: self._stopping, idle_tasks)
            ) as controls,
        ):
            try:
                return self._boot(config, controls, microphone)
            except PowerOff:
                if not self._attended:
                    Checklist(config.records).note_switch_off()
                return self._power_off(controls)

    @contextmanager
    def _started_microphone(self, config: Config) -> Iterator[Microphone | None]:
        """Started first, so that it settles while the panel's libraries and the model load."""
        if self._replay:
            yield None
            return
        with closing(_open_microphone(config)) as microphone:
            with suppress(ConfigError):  # The self-test reports wrong settings.
                load_config(self._path)
                microphone.start(early=True)
            yield microphone

    def _boot(
        self, config: Config, controls: Controls, microphone: Microphone | None
    ) -> int | None:
        """Run the self-test, then exams. Gives the exit status, or None to start again."""
        started = time.monotonic()
        outcome = self._self_test(config, lambda: controls.show(View(State.SELF_TEST)))
        if isinstance(outcome, Notice):
            self._await_repair(outcome, config, controls)
            return None
        if not self._attended:
            Checklist(config.records).note_start()

        from murmurscope.device.exam.machine import Machine
        from murmurscope.device.feeds.microphone import MicrophoneFeed
        from murmurscope.device.saver import Saver

        watched = controls.has_display and not self._fast
        if watched:
            controls.pause(LAMP_TEST_S - (time.monotonic() - started))
        feed: Feed
        if microphone is None:
            # Imported here, since the file readers and libsndfile would slow every start.
            from murmurscope.device.feeds.clips import ClipFeed
            from murmurscope.device.feeds.files import clips_from_files

            clips = clips_from_files(self._replay, config.exam.sites)
            feed = ClipFeed(clips, config.exam.seconds, real_time=watched, retakes=self._retakes)
        else:
            controls.before_beeps = microphone.hush
            feed = MicrophoneFeed(microphone, outcome, controls)
            if controls.button_was_down_at_start and not self._has_started:
                from murmurscope.device.checks.guided_takes import GuidedTakes

                GuidedTakes(config, feed, controls).run()
        self._has_started = True
        with closing(feed), closing(Saver(config.records, controls)) as saver:
            machine = Machine(config.exam, outcome, feed, controls, saver, self._last_result)
            machine.run()
        return 1 if machine.failures else 0

    def _self_test(
        self, config: Config, lamp_test: Callable[[], None] = lambda: None
    ) -> Screener | Notice:
        try:
            if load_config(self._path) != config:
                raise ConfigError(f"{self._path} has changed; reading it again.")
            # Only with valid settings: on wrong pins, the clear LED might light alone.
            lamp_test()
            from murmurscope.device.screener import load_screener

            exam = replace(config.exam, pulse_range=self._pulse_range or config.exam.pulse_range)
            return load_screener(replace(config, exam=exam))
        except ConfigError as error:
            return config_fault(error)
        # A runtime that fails to load can raise anything, and must still be shown as a fault.
        except Exception as error:
            return model_fault(error)

    def _await_repair(self, fault: Notice, config: Config, controls: Controls) -> None:
        if self._attended:
            raise MurmurscopeError(fault.detail)
        controls.show(View(State.FAULT, fault))
        while True:
            controls.pause(RECHECK_S)
            if salvage_config(self._path) != config or self._self_test(config) != fault:
                return

    def _power_off(self, controls: Controls) -> int | None:
        controls.show(View(State.POWER_OFF))
        request = runtime_file("poweroff")
        if request is None:
            log.warning("Only the service can switch the system off; stopping instead.")
            return 0
        # The service has no privileges: a root unit watches for this file, and SIGTERM follows.
        with suppress(PowerOff):
            try:
                request.touch()
                controls.pause(POWER_OFF_PATIENCE_S)
                request.unlink(missing_ok=True)
            except OSError as error:
                log.warning("%s", error)
            controls.show(View(State.FAULT, STILL_ON))
            controls.pause(RECHECK_S)
        return None


def _open_microphone(config: Config) -> Microphone:
    headphones, settings = None, config.headphones
    if settings.enabled:
        from murmurscope.playback.headphones import Headphones

        headphones = Headphones(settings.name, Tone(settings.filter, settings.volume_db))
    return Microphone(config.microphone.name, config.microphone.channel, headphones)
