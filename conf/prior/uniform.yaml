# The ranges in auto.yaml, whatever the wells show.
defaults:
  - auto
  - _self_

from_wells: false
