"""The rock model, its residual and the prior, fitted to wells."""
