"""Screening a recording or a patient with a loaded model."""
