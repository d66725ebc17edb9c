"""Zarr stores: chunks to traces and back."""
