"""Proportions in each zone, shrunk towards those of the whole field."""

import numpy as np

from rockcast.calibration.samples import Samples

Rows = tuple[tuple[float, ...], ...]

_FIELD_WELLS = 0.4  # what the field's proportions are worth in a zone, as a Dirichlet prior
_FULL_WELL = 10  # samples with which a well counts in full


def zone_shares(member: np.ndarray, samples: Samples) -> np.ndarray:
    """Shares [1 + zones, kinds] in the field and then in each zone, from memberships [n, kinds].

    A zone that w wells cross gets (w own + 0.4 field)/(w + 0.4). One that none crosses is like the
    field.
    """
    member = member * samples.mass[:, None]
    rows = [field := member.sum(0) / member.sum()]
    for zone in range(samples.zones):
        inside = samples.zone == zone
        wells = np.minimum(np.bincount(samples.well[inside]) / _FULL_WELL, 1).sum()
        own = member[inside].sum(0) / (member[inside].sum() or 1)
        rows.append((wells * own + _FIELD_WELLS * field) / (wells + _FIELD_WELLS))
    return np.array(rows)


def rounded(table: np.ndarray) -> Rows:
    """As a calibration file holds it."""
    return tuple(tuple(float(f"{value:.4g}") for value in row) for row in table)
