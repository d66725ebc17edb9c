"""Seis2Rock: petrophysical inversion by basis functions learned at wells."""

from rockcast.methods.seis2rock.model import Seis2Rock

METHOD = Seis2Rock
