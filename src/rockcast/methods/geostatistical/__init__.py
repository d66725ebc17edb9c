from rockcast.methods.geostatistical.method import Geostatistical as METHOD

__all__ = ["METHOD"]
