"""Bayesian linearized petrophysical AVO inversion (Lang and Grana 2018)."""
