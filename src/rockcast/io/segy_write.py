"""The public name of `write_segy`."""

from rockcast.io.segy.write import write_segy

__all__ = ["write_segy"]
