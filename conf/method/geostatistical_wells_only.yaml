# Cokriging of the wells along the horizons, without the seismic amplitudes.
defaults:
  - geostatistical
  - _self_

name: geostatistical_wells_only
mode: wells_only
