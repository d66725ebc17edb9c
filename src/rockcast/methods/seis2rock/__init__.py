"""Seis2Rock: petrophysical inversion by basis functions learned at wells."""
