# @package _global_
# The Smeaheia section: three wells, and angle gathers without noise.
build: rockcast.experiments.smeaheia.build
