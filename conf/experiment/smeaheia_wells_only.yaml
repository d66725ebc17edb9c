# @package _global_
# The noisy Smeaheia section with nothing given: the background and the wavelet come from its three wells.
build: rockcast.experiments.smeaheia.build_wells_only
