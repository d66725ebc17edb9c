"""Fitting `method=mdn` to a field of stacks."""

from dataclasses import replace
from typing import Any

import torch

from rockcast.field.block import Block
from rockcast.methods.avo.fitting import complete, fit_inversion, survey
from rockcast.methods.avo.inversion import Inversion
from rockcast.methods.mdn.stacks import InvertedAttributes
from rockcast.methods.study import Study


def behind_inversion(study: Study) -> tuple[Inversion, InvertedAttributes]:
    """The inversion for impedances and density, and a simulator of what it returns."""
    inversion = fit_inversion(study, "impedance")
    exact = replace(study.setup.simulator, inputs=inversion.terms.names, noise={})
    return inversion, as_inverted(exact, inversion, survey(study))


def as_inverted(exact: Any, inversion: Inversion, block: Block) -> InvertedAttributes:
    """`exact`, a simulator of noise-free attributes, seen through the inversion of such traces."""
    trend, data = inversion.detrended(block)
    live = data.sum(1).isfinite()
    covariance = inversion.solver(data.mT.contiguous())[1].double()
    error = covariance.expand(*live.shape, -1, -1)[live].mean(0)
    trend = complete([trend.mT[live].double()])
    spread = torch.atleast_2d(trend.T.cov()) + inversion.solver.prior - error
    return InvertedAttributes(exact, trend.mean(0), spread, error)
