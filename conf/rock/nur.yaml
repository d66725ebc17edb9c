defaults:
  - auto
  - _self_

model: nur
