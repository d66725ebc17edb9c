"""Cubes matched by geometry and cut to a window."""
