"""Inversion conditioned to wells (Bosch et al. 2009)."""
