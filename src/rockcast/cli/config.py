"""Overrides in, a checked configuration of plain values out."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from typing import Any, cast

from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from rockcast.errors import InputError, suggest
from rockcast.resources import shipped

GROUPS = ("method", "rock", "prior", "trainer", "executor", "experiment")

# What a key whose default is null may hold.
_KINDS: dict[str, Any] = {
    "targets": [],
    "inputs": [],
    "outputs": [],
    "noise": {},
    "curves": {},
    "units": {},
    "trainer.max_steps": 1,
}
_FREE = ("trainer.devices", "trainer.precision")
_MAY_BE_ZERO = re.compile(r"tun|halo|iter|burn|warm")


def key_of(override: str) -> str:
    """The key that an override sets."""
    return override.partition("=")[0].lstrip("+~")


def configure(*overrides: str) -> dict[str, Any]:
    """conf/config.yaml with `overrides`, resolved."""
    choices = [override for override in overrides if key_of(override) in GROUPS]
    defaults = _compose(choices, {})
    config = _compose(overrides, defaults) if len(choices) < len(overrides) else defaults
    given = dict(_leaves(config))
    for key, default in (dict(_leaves(defaults)) | _KINDS).items():
        unset = key not in given or (given[key] is None and key in _KINDS)
        if key not in _FREE and not unset:
            _check(key, given[key], default)
    return config


def _compose(overrides: Sequence[str], defaults: Mapping[str, Any]) -> dict[str, Any]:
    inside = GlobalHydra.instance().is_initialized()
    try:
        with (
            nullcontext()
            if inside
            else initialize_config_dir(str(shipped("conf")), version_base="1.3")
        ):
            config = compose("config", list(overrides))
        return cast(dict[str, Any], OmegaConf.to_container(config, resolve=True))
    except (HydraException, OmegaConfBaseException) as error:
        raise explain(error, defaults) from error


def explain(error: Exception, defaults: Mapping[str, Any]) -> InputError:
    """One of Hydra's errors, in our words."""
    text = str(error) or str(error.__cause__)
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        return InputError(f"There is no {group} '{name}'. {suggest(name, error.options)}")
    if isinstance(error, OverrideParseException):
        return InputError(
            f"Cannot read the override {error.override}. Write KEY=VALUE, a list as [a,b], "
            "and put other text with spaces or brackets in quotes."
        )
    unknown = re.match(r"Could not override '([^']*)'", text)
    if unknown and defaults:
        keys = [key for key, _ in _leaves(defaults)] + list(GROUPS)
        near = [key for key in keys if key.rpartition(".")[0] == unknown[1].rpartition(".")[0]]
        return InputError(f"'{unknown[1]}' is not a setting. {suggest(unknown[1], near or keys)}")
    return InputError(" ".join(text.split()))


def _leaves(config: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in config.items():
        if isinstance(value, Mapping) and f"{prefix}{key}" not in _KINDS:
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _check(key: str, value: Any, default: Any) -> None:
    """Refuse a value of another kind than the default's. Text defaults may stand for anything."""
    number = isinstance(value, int | float) and not isinstance(value, bool)
    if isinstance(default, bool):
        fits, kind = isinstance(value, bool), "true or false"
    elif isinstance(default, int):
        least = min(default, 0 if _MAY_BE_ZERO.search(key) else 1)
        fits = number and isinstance(value, int) and value >= least
        kind = f"a whole number, {least} or more"
    elif isinstance(default, float):
        fits, kind = number and (value >= 0 or default < 0), "a number that is not negative"
    elif isinstance(default, list) and "." not in key:
        fits, kind = isinstance(value, list), f"a list, such as {key}=[a,b]"
    elif isinstance(default, dict):
        fits, kind = isinstance(value, dict), f"a mapping, such as {key}.NAME=VALUE"
    else:
        return
    if not fits:
        raise InputError(f"{key}={value} will not do: it takes {kind}.")
