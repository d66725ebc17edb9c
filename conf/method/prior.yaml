# Baseline: ignore the data. For stacks it is the background model with the wells' spread.
name: prior
_target_: rockcast.methods.prior.fit
