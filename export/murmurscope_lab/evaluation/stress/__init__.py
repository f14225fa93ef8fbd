"""Recordings changed on purpose: sicker hearts, other microphones, noisy rooms."""
