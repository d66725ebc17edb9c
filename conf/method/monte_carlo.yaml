# The exact posterior that the network approximates, by importance sampling. Slow on cubes.
name: monte_carlo
_target_: rockcast.methods.monte_carlo.fit
draws: 500000
