"""Horizons in, maps out."""
