"""What can be chosen about an inversion of cubes."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from importlib.util import find_spec
from typing import Any, Self

from rockcast.errors import InputError, suggest
from rockcast.posterior.base import quantile_level

_MOST_WORKERS = 8


@dataclass(frozen=True)
class Settings:
    """The configuration keys of the same names; the last four are `executor.*` and `rock.model`.

    Without `outputs`, the field file's are written, or else the default statistics.
    """

    outputs: tuple[str, ...] = ()
    flag_outside: bool = True
    overwrite: bool = False
    format: str = "segy"
    fast: bool = True
    realizations: int = 0
    device: str = "auto"
    seed: int = 0
    executor: str = "local"
    workers: int | None = None
    address: str | None = None
    rock_model: str | None = None

    def __post_init__(self) -> None:
        for statistic in self.outputs:
            quantile_level(str(statistic))
        for key, choices in ("format", ("segy", "zarr")), ("executor", ("local", "dask")):
            if (value := getattr(self, key)) not in choices:
                raise InputError(f"{key}={value} is not known. {suggest(str(value), choices)}")
        for key, module in ("format", "zarr"), ("executor", "distributed"):
            if (extra := getattr(self, key)) in ("zarr", "dask") and not find_spec(module):
                raise InputError(f"{key}={extra} needs an extra: pip install 'rockcast[{extra}]'.")
        for key in ("flag_outside", "overwrite", "fast"):
            if not isinstance(value := getattr(self, key), bool):
                raise InputError(f"{key}={value} is neither true nor false. Give one of them.")
        _check_count("realizations", self.realizations, 0)
        _check_count("seed", self.seed, 0)
        if self.workers is not None:
            _check_count("executor.workers", self.workers, 1)
            if self.address:
                raise InputError(
                    "executor.workers has no effect on the cluster at executor.address. Remove "
                    "it, and start as many workers there as you need."
                )

    @classmethod
    def from_config(cls, config: Mapping[str, Any]) -> Self:
        """From the resolved configuration, as plain dicts."""
        chosen = {key.name: config[key.name] for key in fields(cls) if key.name in config}
        outputs, executor = config.get("outputs") or (), dict(config["executor"])
        chosen["outputs"] = tuple(outputs) if isinstance(outputs, list | tuple) else (outputs,)
        chosen["executor"] = executor.pop("name")
        return cls(**chosen, **executor, rock_model=config["rock"]["model"])

    @property
    def threads(self) -> int:
        """How many blocks this machine works on at once."""
        affinity = getattr(os, "sched_getaffinity", None)
        cores = len(affinity(0)) if affinity else os.cpu_count() or 1
        return self.workers or min(cores, _MOST_WORKERS)


def _check_count(key: str, value: Any, least: int) -> None:
    if type(value) is not int or value < least:
        raise InputError(f"{key}={value} is not valid. Give a whole number, at least {least}.")
