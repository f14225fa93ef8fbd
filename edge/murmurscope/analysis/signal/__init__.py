"""From samples to conditioned windows and their spectrograms."""
