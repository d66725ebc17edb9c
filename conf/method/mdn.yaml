# The mixture density network, bounded and with point masses at Sw = 1 and clay = 1.
name: mdn
_target_: rockcast.training.mdn.fit
kernels: 12
width: 64
layers: 3
activation: silu
bounded: true
steps: null  # 5000, or 1200 where there are wells to calibrate to
batch_size: 1024
learning_rate: 0.01
# What `select` tries: every pair, each for a tenth of `steps`.
candidates:
  kernels: [4, 8, 16]
  width: [32, 96]
