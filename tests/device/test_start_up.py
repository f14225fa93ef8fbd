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
NEEDED = ("service", "screener", "saver", "exam.machine", "feeds.microphone")


def test_the_service_loads_no_optional_feature_until_it_is_used():
    imports = ", ".join(f"murmurscope.device.{name}" for name in NEEDED)
    code = f"import sys, {imports}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not OPTIONAL.intersection(loaded)
