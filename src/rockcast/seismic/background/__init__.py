"""The background, or low-frequency model, and its error."""
