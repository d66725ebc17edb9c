"""Wavelet estimation."""
