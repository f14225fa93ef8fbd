"""What the frame network writes for each frame: logits, in an array of (members, frames, COUNT)."""

TIMINGS = (
    "holosystolic",
    "early-systolic",
    "mid-systolic",
    "late-systolic",
    "early-diastolic",
    "mid-diastolic",
    "late-diastolic",
    "continuous",
)

S1, SYSTOLE, S2, DIASTOLE = range(4)
STATES = slice(0, 4)
# A heart can be heard in this frame; a murmur is sounding in it.
HEART, SOUNDING = 4, 5
# These speak for the recording once averaged with the softmax of ATTENTION as weights.
ATTENTION, MURMUR, LOUD = 6, 7, 8
# These speak for it once plainly averaged. Each timing gathers its own evidence over all the
# beats, and their log-sum-exp is added to MURMUR: a soft murmur need not stand out in any one.
UNCLEAR = 9
TIMING = slice(10, 10 + len(TIMINGS))
COUNT = TIMING.stop
