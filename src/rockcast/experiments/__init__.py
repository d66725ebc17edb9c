"""Builders that write the demo and the benchmark problems as ordinary fields."""
