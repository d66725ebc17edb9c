"""Pseudo-wells and their seismic traces."""
