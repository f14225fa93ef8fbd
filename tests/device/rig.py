"""The whole device as a process of its own: real PortAudio, a mock board, a real notify socket."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

from murmurscope.device.exam.ports import PRESS_GUARD_S
from tests.device.board import Board

ROOT = Path(__file__).parents[2]
PATIENCE_S = 60


def wait_until(condition, what, patience_s=PATIENCE_S):
    deadline = time.monotonic() + patience_s
    while not (result := condition()):
        assert time.monotonic() < deadline, (
            f"Gave up waiting for {what() if callable(what) else what}"
        )
        time.sleep(0.03)
    return result


def end(process):
    if process is not None:
        process.kill()
        process.wait()


class Chest:
    """A private PulseAudio server whose null sink is heard on the ALSA input `steth`."""

    def __init__(self):
        # A socket's path must be short, and pytest's folders are not.
        self._folder = tempfile.TemporaryDirectory(prefix="chest")
        self.home = Path(self._folder.name)
        self._socket = self.home / "pulse/native"
        (self.home / ".asoundrc").write_text(
            'pcm.steth { type pulse; device chest.monitor; hint.description "steth" }\n'
        )
        self.environment = {
            "HOME": str(self.home),
            "XDG_RUNTIME_DIR": str(self.home),
            "XDG_CONFIG_HOME": str(self.home),
            "PULSE_SERVER": f"unix:{self._socket}",
        }
        self.server = self._hiss = self._player = None

    def _start(self, *command):
        return subprocess.Popen(
            command, env=os.environ | self.environment, stderr=subprocess.DEVNULL
        )

    def plug_in(self, hiss=True):
        self._socket.unlink(missing_ok=True)
        self.server = self._start(
            *("pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no"),
            *("--disable-shm=yes", "-L", "module-null-sink sink_name=chest rate=48000 norewinds=1"),
            *("-L", "module-native-protocol-unix"),
        )
        wait_until(self._socket.exists, "PulseAudio")
        self.hiss(hiss)

    def hiss(self, on=True):
        """A working microphone is never silent: without this, the input is all zeros."""
        end(self._hiss)
        command = ("pacat", "--rate=48000", "--volume=5000", "--latency-msec=200", "/dev/urandom")
        self._hiss = self._start(*command) if on else None

    def play(self, path):
        self.lift()
        self._player = self._start("paplay", "--latency-msec=500", str(path))

    def lift(self):
        end(self._player)

    def unplug(self):
        for process in (self._player, self._hiss, self.server):
            end(process)

    def close(self):
        self.unplug()
        self._folder.cleanup()


class Rig:
    """Runs commands as systemd would, but with a request to power off that nothing obeys."""

    def __init__(self, folder, chest):
        self.folder = folder
        self.board = Board(folder / "board")
        self.config = folder / "device.toml"
        self.records = folder / "records"
        self.runtime = folder / "run"
        self.runtime.mkdir()
        self.launcher = [sys.executable, "-m", "tests.device.board"]
        self.process = None
        self.lines, self.messages = [], []
        self._seen = 0
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind(str(chest.home / "notify"))
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()
        self._environment = os.environ | chest.environment
        self._environment |= {
            "NOTIFY_SOCKET": self._socket.getsockname(),
            "RUNTIME_DIRECTORY": str(self.runtime),
            "OPENBLAS_NUM_THREADS": "1",
        }

    def configure(self, settings=""):
        fixed = '[microphone]\nname = "steth"\n[records]\nfolder = "records"\n'
        self.config.write_text(f"{settings}\n{fixed}")

    def _listen(self):
        while message := self._socket.recv(256):
            self.messages.append(message.decode())

    def _launch(self, *arguments):
        return subprocess.Popen(
            [*self.launcher, self.board.path, *arguments],
            cwd=ROOT,
            env=self._environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def command(self, *arguments, patience_s=PATIENCE_S):
        """The exit status and output of a command that ends by itself."""
        with self._launch(*arguments, "--config", self.config) as process:
            try:
                output = process.communicate(timeout=patience_s)[0]
            finally:
                process.kill()
        return process.returncode, output

    def start(self, *arguments):
        self.process = self._launch("run", "--config", self.config, *arguments)
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        for line in self.process.stdout:
            self.lines.append(line.rstrip())

    def expect(self, *choices):
        """The next line of output that holds one of `choices`."""

        def find():
            while self._seen < len(self.lines):
                line, self._seen = self.lines[self._seen], self._seen + 1
                if any(choice in line for choice in choices):
                    return line
            return None

        return wait_until(find, lambda: "\n".join([f"{choices} in:", *self.lines]))

    def press(self):
        time.sleep(PRESS_GUARD_S)
        self.process.stdin.write("v^")
        self.process.stdin.flush()

    def watch_leds(self, seconds):
        """Each pattern that is lit in the next `seconds`."""
        patterns, deadline = set(), time.monotonic() + seconds
        while time.monotonic() < deadline:
            patterns.add(self.board.lit)
            time.sleep(0.02)
        return patterns

    def children(self):
        found = []
        for status in Path("/proc").glob("[0-9]*/status"):
            with suppress(OSError):
                if f"PPid:\t{self.process.pid}\n" in status.read_text():
                    found.append(int(status.parent.name))
        return found

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        status = self.process.wait(PATIENCE_S)
        self._reader.join()
        self.process.stdout.close()
        self.process.stdin.close()
        return status

    def close(self):
        if self.process is not None:
            self.stop(signal.SIGKILL)
        self._socket.shutdown(socket.SHUT_RDWR)
        self._listener.join()
        self._socket.close()
