# @package _global_
# The problem of Shahraeeni, Curtis and Chao 2012. It needs no field.
defaults:
  - override /rock: laminated
  - override /prior: paper

rock:
  fit: false
  error: {vp: 0.04, vs: 0.06, density: 0}
targets: [porosity, clay, water_saturation]
inputs: [p_impedance, s_impedance]
noise: {p_impedance: 0.06, s_impedance: 0.08}
methods: [mdn, monte_carlo, prior]
