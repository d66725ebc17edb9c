"""SEG-Y: bytes to traces and back."""
