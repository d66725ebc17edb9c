"""Fitting `method=mdn` to a field of stacks."""

from dataclasses import replace

import torch

from rockcast.methods.avo.fitting import complete, fit_inversion, survey
from rockcast.methods.avo.inversion import Inversion
from rockcast.methods.mdn.stacks import InvertedAttributes
from rockcast.methods.study import Study


def behind_inversion(study: Study) -> tuple[Inversion, InvertedAttributes]:
    """The inversion for impedances and density, and a simulator of what it returns."""
    inversion = fit_inversion(study, "impedance")
    exact = replace(study.setup.simulator, inputs=inversion.terms.names, noise={})
    trend, data = inversion.detrended(survey(study))
    live = data.sum(1).isfinite()
    covariance = inversion.solver(data.mT.contiguous())[1].double()
    error = covariance.expand(*live.shape, -1, -1)[live].mean(0)
    trend = complete([trend.mT[live].double()])
    spread = torch.atleast_2d(trend.T.cov()) + inversion.solver.prior - error
    return inversion, InvertedAttributes(exact, trend.mean(0), spread, error)
