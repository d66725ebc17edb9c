"""The user's wells and survey: calibration, ties and background models."""
