"""Stacks made ready for inversion: ties, wavelets, noise and the low-frequency model."""
