"""A baseline without rock physics: least-squares regression of targets on inputs in the wells."""

from rockcast.methods.gaussian_mixture import GaussianMixture
from rockcast.methods.study import Study


class Linear(GaussianMixture):
    """Conditioning a single joint Gaussian is regression, with the covariance of its residuals."""


def fit(study: Study) -> Linear:
    """Regress on the wells' upscaled samples, allowing for the field's noise."""
    return Linear.from_wells(study, components=1)
