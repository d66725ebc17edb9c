"""Configuration in, calls out."""
