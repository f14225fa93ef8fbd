"""The evaluation's tables and plots."""
