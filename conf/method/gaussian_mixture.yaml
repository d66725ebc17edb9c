# Baseline: a joint Gaussian mixture of the wells' samples, conditioned on the inputs.
name: gaussian_mixture
_target_: rockcast.methods.gaussian_mixture.fit
components: 3
