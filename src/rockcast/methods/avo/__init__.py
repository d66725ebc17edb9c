"""What the methods built on linear AVO share."""
