"""Instruments for benchmarks/speed.py."""
