"""Audio formats: WAV, FLAC and their kin, what phones record, and raw samples."""
