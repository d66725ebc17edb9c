"""A convolutional mixture density network, from stacks to the posterior."""
