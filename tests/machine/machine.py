"""One virtual machine: its shell, its log and QEMU's monitor. It has no network card.

Time limits are in the guest's seconds, so a busy host makes a test slow but does not fail it.
"""

import json
import os
import re
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

from tests.machine.roots import kernel_files, run

MEMORY_MB = 512
# Where the guest sees `Machine.shared`.
SHARED = Path("/run/host")
# The guest's clock counts one nanosecond an instruction, so a busy host drops no samples.
EMULATION = ["-accel", "tcg", "-icount", "shift=0,sleep=on", "-cpu", "Nehalem,+rdrand"]
# The kernel's warnings and the whole journal go to one console, which is the log.
LOGGING = (
    "console=hvc0 loglevel=5 systemd.journald.forward_to_console=1 systemd.show_status=0 "
    "systemd.getty_auto=0 panic=-1"
)
# Each of these saves the emulated boot work that has nothing to do with murmurscope.
QUICK_BOOT = " ".join(
    [
        "mitigations=off cryptomgr.notests i8042.noaux apparmor=0 lsm=capability audit=0",
        "modprobe.blacklist=drm,fuse,evdev,button,pcspkr,joydev,psmouse,serio_raw,floppy,sg",
        "systemd.mask=modprobe@drm.service systemd.mask=systemd-binfmt.service",
    ]
)
# On the host's clock. Only a guest that has frozen reaches it.
FROZEN_S = 3600
POLL_S = 0.25


def kvm_works():
    """Some nested hosts offer /dev/kvm without the processor's support, and boot nothing."""
    supported = re.search(r"\b(vmx|svm)\b", Path("/proc/cpuinfo").read_text())
    return bool(supported) and os.access("/dev/kvm", os.R_OK | os.W_OK)


class Machine:
    """Boots `disk` as /dev/vda. What the guest writes goes to an overlay in `folder`.

    Without `has_clock`, its hardware clock reads the same long-past time at every start.
    """

    def __init__(self, folder, disk, kernel_arguments="root=/dev/vda rw", *, has_clock=True):
        self._clock = "utc" if has_clock else "2000-01-01T00:00:00"
        self.folder = folder
        self.shared = folder / "shared"
        self.shared.mkdir(parents=True)
        self.disk = folder / "disk.qcow2"
        kind = json.loads(run("qemu-img", "info", "--output=json", disk))["format"]
        run("qemu-img", "create", "-f", "qcow2", "-b", disk.resolve(), "-F", kind, self.disk)
        self.kernel_arguments = kernel_arguments
        use_kvm = kvm_works() and not os.environ.get("MURMURSCOPE_EMULATE")
        self._processor = ["-accel", "kvm"] if use_kvm else EMULATION
        self.speed = "KVM" if use_kvm else "Emulated at one instruction a nanosecond"
        self._log = folder / "console.log"
        self._log.touch()
        self._read_to = 0
        self._qemu = None

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.cut_power()
            raise
        return self

    def __exit__(self, *_):
        self.cut_power()

    def start(self):
        """Switch on, and wait for the shell. QEMU ends when the guest powers off or reboots."""
        shell, guest_shell = socket.socketpair()
        monitor, guest_monitor = socket.socketpair()
        kernel, initrd = kernel_files()
        self.forget_log()
        options = [
            *self._processor,
            *("-m", MEMORY_MB, "-nodefaults", "-display", "none", "-nic", "none", "-no-reboot"),
            *("-rtc", f"base={self._clock}"),
            *("-kernel", kernel, "-initrd", initrd),
            *("-append", f"{LOGGING} {QUICK_BOOT} {self.kernel_arguments}"),
            *("-drive", f"file={self.disk},if=virtio,cache=unsafe"),
            *("-device", "qemu-xhci", "-device", "i6300esb", "-device", "virtio-serial"),
            *("-chardev", f"file,id=log,path={self._log},append=on"),
            *("-device", "virtconsole,chardev=log"),
            *("-chardev", f"socket,id=shell,fd={guest_shell.fileno()}"),
            *("-device", "virtserialport,chardev=shell,name=shell"),
            *("-chardev", f"socket,id=monitor,fd={guest_monitor.fileno()}"),
            *("-mon", "monitor,mode=control"),
            *("-virtfs", f"local,path={self.shared},mount_tag=host,security_model=none"),
        ]
        with guest_shell, guest_monitor, shell, monitor:
            self._qemu = subprocess.Popen(
                ["qemu-system-x86_64", *map(str, options)],
                stdin=subprocess.DEVNULL,
                pass_fds=[guest_shell.fileno(), guest_monitor.fileno()],
            )
            shell.settimeout(FROZEN_S)
            monitor.settimeout(FROZEN_S)
            self._shell, self._monitor = shell.makefile("rw"), monitor.makefile("rw")
        self._receive(self._monitor)
        self.monitor("qmp_capabilities")
        self._receive(self._shell)

    @property
    def running(self):
        return self._qemu is not None and self._qemu.poll() is None

    def cut_power(self):
        if self._qemu:
            self._qemu.kill()
            self._qemu.wait()

    def wait_until_off(self):
        assert self._qemu.wait(FROZEN_S) == 0, self._last_lines()

    def reboot(self):
        self.run("systemd-run --on-active=1 --timer-property=AccuracySec=1 systemctl reboot")
        self.wait_until_off()
        self.start()

    def run(self, script, *, check=True):
        """What a shell script prints, as root in the guest. It stops at its first failure."""
        reply = self._ask(self._shell, script)
        assert not (check and reply["status"]), f"{script}\n{reply['output']}{reply['errors']}"
        return reply["output"]

    def share(self, path):
        """Copy a file or folder to where the guest can read it, and give its path there."""
        if path.is_dir():
            shutil.copytree(path, self.shared / path.name, dirs_exist_ok=True)
        else:
            shutil.copy(path, self.shared)
        return SHARED / path.name

    def uptime_s(self):
        return self._ask(self._shell, "")["uptime_s"]

    def monitor(self, command, **arguments):
        """Send a QMP command, and give its result."""
        reply = self._ask(self._monitor, {"execute": command, "arguments": arguments})
        while "event" in reply:
            reply = self._receive(self._monitor)
        assert "return" in reply, reply
        return reply["return"]

    @contextmanager
    def paused(self):
        """Even an idle guest takes a third of a core from work on the host."""
        self.monitor("stop")
        try:
            yield
        finally:
            self.monitor("cont")

    def log(self):
        return self._log.read_text(errors="replace")

    def forget_log(self):
        """Make `wait_for` ignore what has been logged so far."""
        self._read_to = len(self.log())

    def wait_for(self, pattern, within_s=60):
        """The first match in the log after the previous one."""
        found = self.wait_until(
            lambda: re.compile(pattern).search(self.log().rpartition("\n")[0], self._read_to),
            f"the log to have {pattern!r}",
            within_s,
        )
        self._read_to = found.end()
        return found

    def wait_until(self, condition, description, within_s=60):
        """The condition's first true value."""
        deadline = None
        while not (value := condition()):
            now = self.uptime_s()
            deadline = deadline or now + within_s
            assert now < deadline, f"Waited {within_s} s for {description}.\n{self._last_lines()}"
            time.sleep(POLL_S)
        return value

    def _ask(self, channel, request):
        channel.write(json.dumps(request) + "\n")
        channel.flush()
        return self._receive(channel)

    def _receive(self, channel):
        line = channel.readline()
        assert line, f"The machine has stopped.\n{self._last_lines()}"
        return json.loads(line)

    def _last_lines(self):
        return "\n".join([f"The end of {self._log}:", *self.log().splitlines()[-25:]])
