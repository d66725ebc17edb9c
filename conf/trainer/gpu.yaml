# Every GPU of the machine, each drawing its own simulations.
defaults:
  - default
  - _self_

accelerator: gpu
devices: -1
