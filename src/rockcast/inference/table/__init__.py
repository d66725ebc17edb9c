"""The fast path: a point method tabulated over its inputs."""
