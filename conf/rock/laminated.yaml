defaults:
  - auto
  - _self_

model: laminated
