defaults:
  - auto
  - _self_

model: carbonate
