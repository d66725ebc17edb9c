# @package _global_
# The Smeaheia section: three wells, and angle gathers with white noise of a quarter of their standard deviation.
build: rockcast.experiments.smeaheia.build_noisy
