"""The part of the settings that a result's fingerprint covers."""

from collections.abc import Mapping
from typing import Any

import yaml

from rockcast.methods.registry import target_name
from rockcast.resources import shipped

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

_DEFAULTS = {"rock": "rock/auto", "prior": "prior/auto", "trainer": "trainer/default"}


def significant(group: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings of a group in conf/, without the later ones that are at their defaults."""
    if group == "method":
        group = f"method/{target_name(settings['_target_'])}"
    path = shipped("conf") / f"{_DEFAULTS.get(group, group)}.yaml"
    defaults = yaml.safe_load(path.read_bytes()) if path.exists() else {}
    always = ("name", "_target_", *_FIRST_KEYS.get(group, "").split())
    return {k: v for k, v in settings.items() if k in always or (k, v) not in defaults.items()}
