"""Where a sample lies, as far as that changes what to expect of it."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import torch
from torch import Generator, Tensor

ABOVE = (1.0, 0.86, 0.5, 0.14, 0.0)
"""The mean probability of lying above a contact, between the `CONTACT_STEPS`."""
CONTACT_STEPS = (-2.0, -0.45, 0.45, 2.0)  # in its standard deviations
PICK_REACH = 1.5  # standard deviations of a pick, within which
_MISPICKED = 0.25  # this share of samples belongs on its other side
_WHOLE_FIELD = 0.2  # of the training draws


@dataclass(frozen=True, eq=False)
class Places:
    """A cell is a zone, a side of its contact and a band of depth. A place is what is known of a
    sample's cell: a distribution over cells. Place 0 is anywhere in the field.

    `shares` [1 + zones] and `bands` [1 + zones, bands] say where the wells' samples lie; row 0 is
    for those in no known zone. `dry` and `contact` [zones] are the user's word.
    """

    shares: np.ndarray
    bands: np.ndarray
    dry: np.ndarray
    contact: np.ndarray

    @cached_property
    def shape(self) -> tuple[int, int, int, int]:
        """How many zones, positions in a zone (inside, near its top, near its base), steps across
        a contact, and bands (the first for an unknown depth) the places other than 0 have."""
        zones, bands = len(self.dry), self.bands.shape[1]
        steps = len(ABOVE) if self.contact.any() else 1
        return zones, 3 if zones > 1 else 1, steps, bands + 1 if bands > 1 else 1

    def __len__(self) -> int:
        count = int(np.prod(self.shape))
        return count + 1 if count > 1 else 1

    def index(self, zone: np.ndarray, *others: np.ndarray | int) -> np.ndarray:
        """The place for indices along the axes of `shape`; 0 where the zone is -1."""
        return (zone >= 0) * (1 + np.ravel_multi_index((zone, *others), self.shape, mode="clip"))

    @cached_property
    def mixing(self) -> Tensor:
        """The probability of each cell at each place, [places, 1 + zones, 2 sides, bands]."""
        zones, bands = len(self.dry), self.bands.shape[1]
        contact = np.r_[False, self.contact]

        def cells(zone: np.ndarray, above: float, band: int) -> np.ndarray:
            sides = np.where(contact[:, None], [above, 1 - above], [1, 0])
            depth = np.eye(bands)[[band - 1]] if band else self.bands
            return zone[:, None, None] * sides[:, :, None] * depth[:, None]

        rows, own = [cells(self.shares, 0.5, 0)], np.eye(1 + zones)[1:]
        for zone, edge, step, band in product(*map(range, self.shape)) if len(self) > 1 else ():
            other = np.clip(zone + (0, -1, 1)[edge], 0, zones - 1)
            rows.append(cells(own[zone] + _MISPICKED * (own[other] - own[zone]), ABOVE[step], band))
        return torch.tensor(np.array(rows), dtype=torch.float32)

    @property
    def features(self) -> Tensor:
        """[places, features] for a network: the probability of each zone, of lying under a contact,
        and of each band."""
        mixing = self.mixing
        return torch.hstack([mixing.sum((2, 3)), mixing.sum((1, 3))[:, 1:], mixing.sum((1, 2))])

    @property
    def wet(self) -> Tensor:
        """Boolean [places]: where there can be no hydrocarbon."""
        return self.mixing[:, torch.from_numpy(np.r_[True, ~self.dry]), 0].sum((1, 2)) == 0

    @cached_property
    def training_shares(self) -> Tensor:
        """How often to simulate each place, [places]. Thin zones get more than their share."""
        _, edges, steps, bands = self.shape
        depth = np.c_[np.full(len(self.dry), 0.2), self.bands[1:] + 0.03][:, :bands]
        axes = np.sqrt(self.shares[1:] + 0.01), np.array([5, 1, 1][:edges]), np.ones(steps), depth
        shares = np.einsum("z,e,s,zb->zesb", *axes).ravel()
        shares = np.r_[_WHOLE_FIELD, (1 - _WHOLE_FIELD) * shares / shares.sum()][: len(self)]
        return torch.tensor(shares / shares.sum(), dtype=torch.float32)

    def draw(self, count: int, generator: Generator) -> Tensor:
        """Places [count] to train on."""
        return pick(self.training_shares[None], torch.zeros(count, dtype=torch.long), generator)

    def cells(self, places: Tensor, generator: Generator) -> Tensor:
        """A cell for each of `places` [n], as a flat index into the last axes of `mixing`."""
        return pick(self.mixing.flatten(1), places, generator)


UNDIVIDED = Places(np.array([0.0, 1.0]), np.ones((2, 1)), np.zeros(1, bool), np.zeros(1, bool))


def pick(weights: Tensor, rows: Tensor, generator: Generator) -> Tensor:
    """For each of `rows` [n], a column drawn with the `weights` [rows, columns] of that row."""
    edges = weights.double().cumsum(1)
    edges = edges / edges[:, -1:] + torch.arange(len(edges))[:, None]
    uniform = rows.double() + torch.rand(rows.shape, generator=generator)
    return torch.bucketize(uniform, edges.flatten(), right=True) - rows * weights.shape[1]
