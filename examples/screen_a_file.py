"""Screen one recording: python examples/screen_a_file.py RECORDING.wav"""

import sys

import soundfile

from murmurscope import Screener

samples, rate = soundfile.read(sys.argv[1])
finding = Screener.load(operating_point="screening").screen(samples, rate)
print(f"{finding.verdict}; pulse {finding.pulse} at {finding.heart_rate_bpm} a minute")
if finding.reason:
    print(finding.reason)
