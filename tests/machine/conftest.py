import pytest

from tests.machine.clinic import Clinic
from tests.machine.machine import Machine
from tests.machine.roots import package_disk
from tests.machine.stethoscope import Stethoscope

_FIGURES = pytest.StashKey[list]()


class SharedMachine:
    """A boot takes minutes in emulation, so scenarios share one until one of them fails."""

    def __init__(self, make_folder):
        self._make_folder = make_folder
        self._machine = None

    def get(self):
        if self._machine is None or not self._machine.running:
            self._machine = Machine(self._make_folder("machine"), package_disk())
            self._machine.start()
            Stethoscope(self._machine).wait_until_ready()
        return self._machine

    def discard(self):
        if self._machine:
            self._machine.cut_power()


@pytest.fixture(scope="session")
def shared_machine(tmp_path_factory):
    shared = SharedMachine(tmp_path_factory.mktemp)
    yield shared
    shared.discard()


@pytest.fixture
def machine(shared_machine, request):
    """Has the package installed, and waits for a new patient. A scenario leaves it so, or off."""
    failures = request.session.testsfailed
    try:
        machine = shared_machine.get()
    except BaseException:
        shared_machine.discard()
        raise
    machine.forget_log()
    yield machine
    if request.session.testsfailed > failures:
        shared_machine.discard()


@pytest.fixture
def stethoscope(machine):
    return Stethoscope(machine)


@pytest.fixture
def clinic(machine, tmp_path):
    with machine.paused():
        clinic = Clinic(tmp_path)
    clinic.put_records_in(machine)
    return clinic


@pytest.fixture
def report(request):
    """Takes a line of figures, to be printed at the end."""
    return request.config.stash.setdefault(_FIGURES, []).append


@pytest.fixture
def judge_cuts(report):
    """The four replays' `least_cuts` add up to 1,000."""

    def judge(name, least_cuts, cuts, recoveries, faults):
        report(
            f"Power cuts, {name}: {cuts} cut points, {recoveries} distinct states recovered from, "
            f"{len(faults)} faults"
        )
        assert not faults, "\n".join(faults[:40])
        assert cuts >= least_cuts

    return judge


def pytest_terminal_summary(terminalreporter, config):
    for line in config.stash.get(_FIGURES, []):
        terminalreporter.write_line(line)


def pytest_runtest_logreport(report):
    """Show a failure at once, since the summary may be half an hour away."""
    if report.failed:
        print(f"\n{report.longreprtext}", flush=True)
