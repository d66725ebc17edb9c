"""Priors of single samples."""
