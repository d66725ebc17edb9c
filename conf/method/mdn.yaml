# The mixture density network, bounded and with point masses at Sw = 1 and clay = 1.
name: mdn
_target_: rockcast.training.mdn.fit
kernels: 12
width: 64
layers: 3
activation: silu
bounded: true
steps: 5000  # if left at this, 2000 where there are wells to calibrate to; trainer.max_steps is exact
batch_size: 1024
learning_rate: 0.01
# What `select` tries: every pair, each for a tenth of `steps`.
candidates:
  kernels: [4, 8, 16]
  width: [32, 96]
