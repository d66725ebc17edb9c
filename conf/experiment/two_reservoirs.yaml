# @package _global_
# A section with two gas sands, whose one well misses the second (after Bosch et al. 2009).
defaults:
  - override /method: geostatistical

build: rockcast.experiments.two_reservoirs.build
methods: [geostatistical_wells_only, geostatistical_seismic_only, geostatistical]
