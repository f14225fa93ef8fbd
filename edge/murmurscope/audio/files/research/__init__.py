"""Research formats: MATLAB, NumPy and PhysioNet's WFDB."""
