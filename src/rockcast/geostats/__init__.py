"""Covariance models, kriging and random fields."""
