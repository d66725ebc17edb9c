# The network of Shahraeeni et al. 2012: 2,041 weights for two inputs and three targets.
defaults:
  - mdn
  - _self_

name: mdn_paper
kernels: 10
width: 27
layers: 1
activation: tanh
bounded: false
candidates:
  kernels: [5, 10]
  width: [27, 40, 52, 80]
