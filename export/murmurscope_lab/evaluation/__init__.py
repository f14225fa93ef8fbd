"""Measuring a recipe or a bundle."""
