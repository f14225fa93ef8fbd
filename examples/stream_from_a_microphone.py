"""Listen until the result is settled: python examples/stream_from_a_microphone.py [DEVICE]"""

import sys

import sounddevice

from murmurscope import Screener

LONGEST_S = 20

screener = Screener.load(operating_point="screening")
device = sys.argv[1] if len(sys.argv) > 1 else None
with sounddevice.InputStream(device=device, channels=1, latency="high") as microphone:
    live = screener.stream(microphone.samplerate)
    for _ in range(LONGEST_S):
        block, has_overflowed = microphone.read(round(microphone.samplerate))
        if has_overflowed:
            sys.exit("Samples were lost. Close other programs, and record again.")
        if so_far := live.feed(block):
            print(f"after {so_far.duration_s:.0f} s: {so_far.verdict}")
        if live.settled:
            break
print(f"result: {live.finish().verdict}")
