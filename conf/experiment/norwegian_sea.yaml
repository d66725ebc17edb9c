# @package _global_
# One Norwegian Sea well with three modelled stacks, scored at that well.
build: rockcast.experiments.norwegian_sea.build
