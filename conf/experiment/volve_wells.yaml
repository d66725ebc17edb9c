# @package _global_
# Three Volve wells, each predicted from the other two.
build: rockcast.experiments.data.volve_wells
methods: [mdn, linear, gaussian_mixture, prior]
