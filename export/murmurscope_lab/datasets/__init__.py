"""Loaders for public and private recordings."""
