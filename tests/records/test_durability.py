import json
import os
import shutil
import subprocess
import sys

import pytest

# Lets any user mount a file system that only this process sees.
PRIVATE_MOUNTS = ["unshare", "--map-root-user", "--mount"]


@pytest.fixture
def run_module(pytestconfig):
    def run(module, *arguments, prefix=()):
        done = subprocess.run(
            [*prefix, sys.executable, "-m", module, *arguments],
            cwd=pytestconfig.rootpath,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


def test_200_kills_lose_no_shown_exam_and_leave_no_half_exam(run_module, tmp_path):
    counts = json.loads(run_module("tests.records.kills", tmp_path, "200"))
    print(counts)
    assert counts["kills"] == 200
    # Else the kills missed the moments that matter.
    assert counts["shown"] > 0
    assert counts["in_mid_transaction"] > 0


@pytest.mark.parametrize(
    "scenario", ["full_of_exams", "full_to_the_last_byte", "full_from_the_start", "read_only"]
)
def test_on_a_real_file_system(run_module, tmp_path, scenario):
    probe = [*PRIVATE_MOUNTS, "mount", "-t", "tmpfs", "probe", tmp_path]
    if not shutil.which("unshare") or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("this system does not allow user namespaces; run it as root")
    run_module("tests.records.cards", tmp_path, scenario, prefix=PRIVATE_MOUNTS)
