# Baseline: least-squares regression on the wells' samples.
name: linear
_target_: rockcast.methods.linear.fit
