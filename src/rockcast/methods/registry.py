"""Where each method lives. Entries are strings, so that a method is imported only when used."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any

from rockcast.errors import InputError

MODELS = {
    "avo_mdn": "mdn.stacks:AvoMDN",
    "bayesian_avo": "bayesian_avo:BayesianAVO",
    "cca": "cca.model:CCA",
    "gaussian_mixture": "gaussian_mixture:GaussianMixture",
    "geostatistical": "geostatistical.method:Geostatistical",
    "linear": "linear:Linear",
    "linearized": "linearized:Linearized",
    "mdn": "mdn.model:MDN",
    "monte_carlo": "monte_carlo:MonteCarlo",
    "prior": "prior:PointPrior",
    "seis2rock": "seis2rock.model:Seis2Rock",
    "trace_mdn": "trace_mdn.model:TraceMDN",
}
"""The class that opens a checkpoint, by the name that the checkpoint holds."""

_FITS = {
    "rockcast.training.cca.fit": "cca.fitting:fit",
    "rockcast.training.mdn.fit": "mdn.fitting:fit",
    "rockcast.training.seis2rock.fit": "seis2rock.tuning:fit",
    "rockcast.training.trace_mdn.fit": "trace_mdn.fitting:fit",
}
"""Stored configurations hold these `_target_` strings, so they never change."""


def model_class(name: str) -> Any:
    return resolve_name(f"rockcast.methods.{MODELS[name]}")


def method_name(method: object) -> str:
    """The name under which a fitted method is stored."""
    module = type(method).__module__.removeprefix("rockcast.methods.")
    return next(name for name, where in MODELS.items() if where.partition(":")[0] == module)


def fit_function(target: str) -> Callable[..., Any]:
    """The function that a method's `_target_` names."""
    module, _, function = target.rpartition(".")
    where = f"rockcast.methods.{_FITS[target]}" if target in _FITS else f"{module}:{function}"
    try:
        return resolve_name(where)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"method._target_={target}: {error}.") from error
