"""Realizations for any method: a Gaussian copula through each sample's posterior."""
