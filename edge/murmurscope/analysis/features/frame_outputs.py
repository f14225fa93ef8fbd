"""The frame network's outputs, as indices into the last axis of its logits."""

# When in the cycle a murmur sounds.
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

# The phases of the cardiac cycle, as a softmax over four logits.
S1, SYSTOLE, S2, DIASTOLE = range(4)
STATES = slice(0, 4)
# A heart is audible in this frame.
HEART = 4
# A murmur is sounding in this frame.
SOUNDING = 5
# Attention pooling: the softmax of this over time weights the next two outputs.
ATTENTION = 6
# Once pooled by attention: the recording has a murmur.
MURMUR = 7
# Once pooled by attention: that murmur is a loud one.
LOUD = 8
# Once averaged over time: a listener would call the recording too poor to judge.
UNCLEAR = 9
# Once averaged over time: the evidence for each of TIMINGS. Their log-sum-exp is added to MURMUR,
# so that a soft murmur builds up over all the beats without standing out in any one.
TIMING = slice(10, 10 + len(TIMINGS))
COUNT = TIMING.stop
