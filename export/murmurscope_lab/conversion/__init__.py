"""Turning a trained model into a checked bundle."""
