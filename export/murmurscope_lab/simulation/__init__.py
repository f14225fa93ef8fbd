"""Synthetic hearts, murmurs, lungs, voices, noises and microphones."""
