defaults:
  - auto
  - _self_

model: raymer
