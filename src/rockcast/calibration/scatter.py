"""Student's t fitted to residuals of which only some directions were measured."""

import numpy as np
from scipy.special import gammaln

from rockcast.calibration.residual import Residual, Scatter
from rockcast.calibration.samples import Samples

TAIL = 5.0
"""Degrees of freedom: cemented streaks, coal and washouts give residuals heavy tails."""

# Most of what a model misses is the stiffness of the frame, which moves both velocities alike.
USUAL_CORRELATION = (0.8, 0.3, 0.3)
_PRIOR_SAMPLES, _PRIOR_WELLS = 4.0, 1.0  # what the inverse-Wishart priors are worth


def precision(covariance: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """The inverse [n, 3, 3] of a covariance within each sample's measured directions."""
    return np.linalg.inv(seen @ covariance @ seen + np.eye(3) - seen) - (np.eye(3) - seen)


def robust(distance: np.ndarray, rank: np.ndarray) -> np.ndarray:
    """The EM weight of Student's t, (ν + rank)/(ν + d²), at squared Mahalanobis distances d²."""
    return (TAIL + rank) / (TAIL + distance)


def squared(misfit: np.ndarray, inverse: np.ndarray) -> np.ndarray:
    """Squared Mahalanobis distances [n]."""
    return np.einsum("ni,nij,nj->n", misfit, inverse, misfit)


def moments(
    misfit: np.ndarray, covariance: np.ndarray, samples: Samples, inverse: np.ndarray
) -> np.ndarray:
    """Robust expected outer products [n, 3, 3] of the whole residual: the E step of EM."""
    gain = covariance @ inverse
    whole = np.einsum("nij,nj->ni", gain, misfit)
    weight = robust(squared(misfit, inverse), samples.rank)
    outer = weight[:, None, None] * whole[:, :, None] * whole[:, None, :]
    return outer + covariance - gain @ covariance


def shrunk(products: np.ndarray, weight: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """The weighted mean of outer products, with a few samples' worth of `usual` mixed in."""
    total = np.einsum("n,nij->ij", weight, products) + _PRIOR_SAMPLES * usual
    return total / (weight.sum() + _PRIOR_SAMPLES)


def fit_residual(
    misfit: np.ndarray, samples: Samples, usual: np.ndarray, shift: np.ndarray
) -> Residual:
    """Split misfits [n, 3], as a new well would show them, into shifts of wells and the rest.

    `usual` and `shift` are the covariances expected of the two parts before any well is seen.
    """
    wells, index = np.unique(samples.well, return_inverse=True)
    member = (index == np.arange(len(wells))[:, None]) * samples.weight
    clay = samples.rocks[:, 1]
    sand, shale, between = usual, usual, shift
    offsets = np.zeros((len(wells), 3))
    for _ in range(15):
        covariance = sand + clay[:, None, None] * (shale - sand)
        inverse = precision(covariance, samples.seen)
        weight = member * robust(squared(misfit - offsets[index], inverse), samples.rank)
        posterior = np.linalg.inv(
            np.einsum("wn,nij->wij", weight, inverse) + np.linalg.inv(between)
        )
        pull = weight @ np.einsum("nij,nj->ni", inverse, misfit)
        offsets = np.einsum("wij,wj->wi", posterior, pull)
        products = moments(misfit - offsets[index], covariance, samples, inverse)
        pooled = shrunk(products, samples.weight, usual)
        sand, shale = (shrunk(products, samples.weight * w, pooled) for w in (1 - clay, clay))
        if len(wells) > 1:
            # Misfits of n wells against each other hold n - 1 independent shifts.
            seen = (offsets.T @ offsets + posterior.sum(0)) * (1 - 1 / len(wells))
            between = (seen + _PRIOR_WELLS * shift) / (len(wells) - 1 + _PRIOR_WELLS)
    scale = between * (TAIL - 2) / TAIL  # of the Student's t that has this covariance
    clean, shaly, shifted = map(Scatter.from_matrix, (sand, shale, scale))
    return Residual(clean, shaly, shifted, TAIL, round(float(clay.mean()), 3))


def log_likelihood(misfit: np.ndarray, samples: Samples, residual: Residual) -> np.ndarray:
    """The log density [n] of misfits under `residual`, in the directions that were measured."""
    clay, seen, rank = samples.rocks[:, 1, None, None], samples.seen, samples.rank
    within = (1 - clay) * residual.sand.matrix + clay * residual.shale.matrix
    covariance = within + residual.well_to_well.matrix
    volume = np.linalg.slogdet(seen @ covariance @ seen + np.eye(3) - seen)[1]
    distance = squared(misfit, precision(covariance, seen))
    constant = gammaln(TAIL / 2) - gammaln((TAIL + rank) / 2) + rank / 2 * np.log(TAIL * np.pi)
    return -(constant + volume / 2 + (TAIL + rank) / 2 * np.log1p(distance / TAIL))
