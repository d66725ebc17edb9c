defaults:
  - _self_
  - method: mdn        # a field of stacks has its own default: see docs/methods.md
  - rock: auto
  - prior: auto
  - trainer: default
  - executor: local
  - experiment: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

field: null          # the field file; usually given bare: rockcast run field.yaml
out: null            # the output folder; null makes a dated one under outputs/
overwrite: false     # replace finished results that came from other inputs or settings
seed: 0
device: auto         # for inference: auto, cpu, cuda, cuda:1, ...

# These four replace the field file's keys of the same name.
targets: null
inputs: null
noise: null
outputs: null

calibration: null    # a calibration.yaml to use instead of fitting one
data:
  path: null         # a stored training set to train on; null draws simulations on the fly
  size: 1000000      # samples that `generate` stores

checkpoint: null     # the model that `invert` applies
logs: null           # well logs to invert instead of cubes: a file, or a list merged on depth
curves: null         # for those logs, as in a field file: curves.porosity=PHIF
units: null          # likewise: units.DT=us/ft
format: segy         # of output cubes: segy or zarr
null_value: -999.25  # what SEG-Y results hold where there is no answer
flag_outside: true   # write the outside_training cube
fast: true           # tabulate the posterior where that passes its accuracy check
realizations: 0      # cubes of each target, drawn from the posterior

methods: []          # what `evaluate` scores; empty means all that apply
blind: true          # whether `run` scores its method at left-out wells for the report

build: null          # set by experiments: the function that writes their field

hydra:
  output_subdir: null
  run:
    dir: .
  sweep:
    dir: outputs/${now:%Y-%m-%d_%H-%M-%S}
    subdir: ${hydra.job.num}
  job:
    chdir: false
