defaults:
  - auto
  - _self_

model: soft_sand
