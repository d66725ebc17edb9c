"""Priors, noise, pseudo-wells and training sets."""
