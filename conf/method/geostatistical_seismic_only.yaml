# Petrophysical inversion that takes statistics from the wells, but is not conditioned on them.
defaults:
  - geostatistical
  - _self_

name: geostatistical_seismic_only
mode: seismic_only
