defaults:
  - auto
  - _self_

model: wyllie_wood
