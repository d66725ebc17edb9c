# @package _global_
# The Smeaheia section: three wells, and angle gathers before and after the oil-water contact moved.
build: rockcast.experiments.smeaheia.build_monitor
