defaults:
  - auto
  - _self_

model: stiff_sand
