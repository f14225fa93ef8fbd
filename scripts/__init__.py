"""What the Makefile runs: packaging, the card image, translations and their checks."""
