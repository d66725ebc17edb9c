"""Overrides in, a checked configuration out."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from copy import deepcopy
from functools import cache
from typing import Any, cast

from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from rockcast.config import Config, parse
from rockcast.errors import InputError, suggest
from rockcast.resources import shipped

_CONF = str(shipped("conf"))
GROUPS = ("method", "rock", "prior", "trainer", "executor", "experiment")


def key_of(override: str) -> str:
    """The key that an override sets."""
    return override.partition("=")[0].lstrip("+~")


def configure(*overrides: str) -> Config:
    """conf/config.yaml with `overrides`, resolved and checked."""
    choices = [override for override in overrides if key_of(override) in GROUPS]
    inside = GlobalHydra.instance().is_initialized()  # a sweep may have its own search path
    defaults = _compose(choices, {}) if inside else _shipped(*choices)
    given = _compose(overrides, defaults) if len(choices) < len(overrides) else defaults
    return parse(deepcopy(given), defaults["method"])


@cache
def _shipped(*choices: str) -> dict[str, Any]:
    """Composing takes a third of a second."""
    return _compose(choices, {})


def _compose(overrides: Sequence[str], defaults: Mapping[str, Any]) -> dict[str, Any]:
    inside = GlobalHydra.instance().is_initialized()
    try:
        with nullcontext() if inside else initialize_config_dir(_CONF, version_base="1.3"):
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
        keys = [*_keys(defaults), *GROUPS]
        near = [key for key in keys if key.rpartition(".")[0] == unknown[1].rpartition(".")[0]]
        return InputError(f"'{unknown[1]}' is not a setting. {suggest(unknown[1], near or keys)}")
    return InputError(" ".join(text.split()))


def _keys(config: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in config.items():
        nested = isinstance(value, Mapping) and value
        yield from _keys(value, f"{prefix}{key}.") if nested else [f"{prefix}{key}"]
