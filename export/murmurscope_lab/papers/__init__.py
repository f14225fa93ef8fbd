"""Published methods, rebuilt on the lab's loaders, splits and metrics. None runs on the device.

Each paper's module has `PAPER` (its published figures, by experiment), `HEADLINE` (the experiment
that it leads with) and `reproduce(harness)`, and trains on CirCor for `comparison`.
"""

PAPERS = ("bondareva2021", "deng2012", "tschannen2016", "gokhale2016", "hu2022")
