"""Canonical correlation analysis (Grana, Russell and Mukerji 2022)."""
