"""Fitting what follows the frame network: classifier, gate, calibration, thresholds."""
