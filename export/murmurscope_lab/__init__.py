"""The host side: train, export, evaluate and reproduce. Nothing here loads on the device."""
