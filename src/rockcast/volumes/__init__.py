"""Maps, totals with their range, and depth conversion, from a finished inversion."""
