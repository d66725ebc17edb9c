"""Which inputs and settings each result in an output folder came from."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

from rockcast.errors import InputError
from rockcast.io.atomic import write_json
from rockcast.methods.registry import target_name
from rockcast.resources import shipped

VERSION = 1
_FIRST_KEYS = {
    "rock": "model parameters fit error",
    "prior": "from_wells clay sand_porosity shale_porosity water_saturation wet shale_clay "
    "nuisance",
    "trainer": "accelerator devices precision max_steps",
    "method/bayesian_avo": "parameterization",
    "method/cca": "parameterization steps learning_rate",
    "method/gaussian_mixture": "components",
    "method/geostatistical": "mode solver refinement lateral_range draws iterations chains warmup",
    "method/linearized": "iterations tolerance six_parameters",
    "method/mdn": "kernels width layers activation bounded steps batch_size learning_rate "
    "candidates",
    "method/monte_carlo": "draws",
    "method/seis2rock": "basis_functions regulariser weight lateral elastic steps learning_rate",
    "method/trace_mdn": "kernels width layers steps batch_size learning_rate doubt noise "
    "candidates",
}
"""Release 0.1.0 hashed these whatever their values, and its folders must still be recognised."""

_FIRST_DEFAULTS = {
    "method/mdn": {"steps": 5000},
    "method/trace_mdn": {"kernels": 4, "width": 40, "layers": 8, "steps": 6000},
}
"""Those of release 0.1.0 that have changed."""

_DEFAULTS = {"rock": "rock/auto", "prior": "prior/auto", "trainer": "trainer/default"}


def significant(group: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings of a group in conf/, without the later ones that are at their defaults."""
    if group == "method":
        group = f"method/{target_name(settings['_target_'])}"
    defaults, always = _defaults(group), ("name", "_target_", *_FIRST_KEYS.get(group, "").split())
    return {k: v for k, v in settings.items() if k in always or (k, v) not in defaults.items()}


def as_released(method: Mapping[str, Any]) -> dict[str, Any]:
    """The method's settings that the same command line gave in release 0.1.0."""
    group = f"method/{target_name(method['_target_'])}"
    now, then = _defaults(group), _FIRST_DEFAULTS.get(group, {})
    return {k: then[k] if k in then and v == now[k] else v for k, v in method.items()}


def _defaults(group: str) -> dict[str, Any]:
    path = shipped("conf") / f"{_DEFAULTS.get(group, group)}.yaml"
    return dict(yaml.safe_load(path.read_bytes())) if path.exists() else {}


class Ledger:
    """Guards results: one is replaced only by its like, or when `overwrite` is set.

    A result's origin is a fingerprint. "<fingerprint>:<n>" also gives way to a larger n, which is
    how a model makes room for the same one trained for longer.
    """

    def __init__(self, out: Path, overwrite: bool, inputs: set[Path]) -> None:
        self.out, self.overwrite, self.inputs = out, overwrite, inputs
        self.path = out / ".results.json"
        try:
            self.origins: dict[str, str | None] = json.loads(self.path.read_bytes())["results"]
        except (OSError, ValueError, KeyError):
            self.origins = {}

    def holds(self, name: str, origin: str) -> bool:
        """Whether `name` is there already, made from the fingerprint `origin`."""
        return (self.out / name).exists() and self.origins.get(name) == origin

    def check(self, name: str, origin: str | None = None) -> None:
        """Refuse now, before any work, if `name` could not be written from `origin`."""
        path = self.out / name
        if path.resolve() in self.inputs:
            raise InputError(f"{path} is an input, and would be overwritten. Choose another out=.")
        if path.exists() and not (self.overwrite or _yields(self.origins.get(name, ""), origin)):
            raise InputError(
                f"{path} exists, and did not come from these inputs and settings. "
                "Choose another out=, or add overwrite=true to replace it."
            )

    @contextmanager
    def writing(self, name: str, origin: str | None = None) -> Iterator[Path]:
        """The path to write. Without an `origin`, any later command may replace the file."""
        self.check(name, origin)
        self._record(name, None)  # a kill from here on leaves a file that is ours to replace
        yield self.out / name
        self._record(name, origin)

    def _record(self, name: str, origin: str | None) -> None:
        self.origins[name] = origin
        write_json(self.path, {"version": VERSION, "results": self.origins})


def _yields(old: str | None, new: str | None) -> bool:
    if old is None or new is None:
        return old is None
    (before, _, shorter), (after, _, longer) = old.partition(":"), new.partition(":")
    return before == after and int(shorter or 0) <= int(longer or 0)
