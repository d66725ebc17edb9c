# Two CPU processes, each drawing its own simulations.
defaults:
  - default
  - _self_

accelerator: cpu
devices: 2
