# What rocks are expected before any data are seen. Each pair is the range of a uniform distribution.
from_wells: true  # learn it from the wells if there are any; the ranges below then go unused
clay: [0, 1]
sand_porosity: [0, 0.38]  # at clay = 0; the range moves linearly to
shale_porosity: [0, 0.15]  # this one at clay = 1
water_saturation: [0, 1]
wet: 0.5  # the probability that water saturation is exactly 1
shale_clay: 0.8  # with more clay than this, it always is
nuisance: {}  # rock parameters to integrate out; see docs/calibration.md
