"""Advice on a newly trained run, from a comparison with the shipped model."""
