"""Distributions, their summaries and their scores."""
