# @package _global_
# A problem whose exact posterior is known. It needs no field.
defaults:
  - override /rock: nur
  - override /prior: reference

rock:
  fit: false
  error: {vp: 0, vs: 0, density: 0}
targets: [porosity, clay, water_saturation]
inputs: [p_impedance, s_impedance]
# Measurement and model error together: hypot(0.06, 0.04) and hypot(0.08, 0.06).
noise: {p_impedance: 0.07211102551, s_impedance: 0.1}
methods: [mdn, monte_carlo, prior]
