"""Samples written as text, by serial monitors, loggers and spreadsheets."""
