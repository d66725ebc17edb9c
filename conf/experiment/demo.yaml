# @package _global_
# A small synthetic field: layers, a channel, an oil-water contact and three wells.
build: rockcast.experiments.demo.build
