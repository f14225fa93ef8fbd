import subprocess
import sys

OPTIONAL = {
    "soundfile",
    "polib",
    "pywt",
    "murmurscope.audio.files",
    "murmurscope.device.stick.sync",
    "murmurscope.playback.headphones",
    "murmurscope.report",
}


def test_the_service_loads_no_optional_feature_until_it_is_used():
    code = "import sys, murmurscope.device.service; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "murmurscope.device.exam.machine" in loaded
    assert not OPTIONAL.intersection(loaded)
