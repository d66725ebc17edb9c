"""Bayesian linearized AVO inversion (Buland and Omre 2003; Grana et al. 2022, equations 10-15)."""

from collections.abc import Mapping
from typing import Any, Self

from rockcast.field.block import Block
from rockcast.methods.avo.fitting import fit_inversion
from rockcast.methods.avo.inversion import AvoMethod, Inversion
from rockcast.methods.study import Study
from rockcast.posterior.traces import LogNormalTraces


class BayesianAVO(AvoMethod):
    """The log-normal posterior of three elastic terms, or of P impedance alone."""

    block_samples = 2**16

    def __init__(self, inversion: Inversion) -> None:
        super().__init__(inversion, inversion.terms.names)

    def predict(self, block: Block) -> LogNormalTraces:
        return LogNormalTraces(self.targets, *self.inversion(block))

    def state(self) -> dict[str, Any]:
        return self.inversion.state()

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        return cls(Inversion.from_state(state))


def fit(study: Study, parameterization: str) -> BayesianAVO:
    """Nothing is trained: the ties give wavelets and noise, and the wells the prior."""
    return BayesianAVO(fit_inversion(study, parameterization))
