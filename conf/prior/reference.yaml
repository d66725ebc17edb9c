# Uniform on the triangle porosity <= 0.35 (1 - clay), with a hydrocarbon from light to heavy.
defaults:
  - uniform
  - _self_

sand_porosity: [0, 0.35]
shale_porosity: [0, 0]
wet: 0
nuisance:
  hydrocarbon: {k_hydrocarbon: [0.2, 1.0], rho_hydrocarbon: [0.45, 0.75]}
