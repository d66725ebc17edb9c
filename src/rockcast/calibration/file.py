"""A calibration, and the YAML file in which users read and edit it."""

import textwrap
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import yaml

from rockcast.calibration.prior import SeenRocks
from rockcast.calibration.residual import Correction, Residual
from rockcast.errors import InputError
from rockcast.field.spec.schema import Parser, check_between, check_range
from rockcast.io.atomic import write_text
from rockcast.physics.rock import Rock

VERSION = 1

_COMMENTS = {
    "version": "Edit this file and give it back with calibration=PATH.",
    "wells": "The wells behind it.",
    "scores": "Negative log density of the elastic logs in wells left out of the fit (in parts of "
    "the well, if there is only one). The lowest was chosen.",
    "rock": "Moduli in GPa, densities in g/cm3, pressure in MPa. The ranges under hydrocarbon move "
    "together and are integrated out.",
    "residual": "Scatter about the corrected model in log (vp, vs, density), so 0.05 is 5 %. "
    "Correlations are of vp with vs, vp with density, and vs with density. tail is Student's "
    "degrees of freedom; without it the scatter is Gaussian.",
    "prior": "Each kernel is [weight, porosity, clay, water saturation]. width is their standard "
    "deviation in porosity, clay and the logit of saturation. unseen_rock and unseen_fluid are the "
    "shares left for what no well saw.",
    "correction": "Added to the logarithms from the model. Rows are porosity 0, 0.07, ... and "
    "columns clay 0, 0.25, ... It belongs to the parameters above: delete it if you change them.",
    "rivals": "Models that scored nearly as well. Each gets its share of the simulations. "
    "Delete them to use the model above alone.",
}


@dataclass(frozen=True)
class FittedRock:
    """A rock model's name and parameters, and the ranges left open for its hydrocarbon."""

    model: str
    parameters: dict[str, float] = field(default_factory=dict)
    hydrocarbon: dict[str, tuple[float, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.build()
        for name, ends in self.hydrocarbon.items():
            check_range(name, ends)
            for end in ends:
                Rock(self.model, {name: end})

    def build(self) -> Rock:
        return Rock.from_state(vars(self))


@dataclass(frozen=True)
class Rival:
    """Another fitted model, with `share` of the simulations."""

    share: float
    rock: FittedRock
    residual: Residual
    correction: Correction | None = None

    def __post_init__(self) -> None:
        check_between("share", self.share, 0, 1, "a fraction")


@dataclass(frozen=True)
class Calibration:
    """All that wells say about the link from rock properties to elastic ones."""

    version: int
    rock: FittedRock
    residual: Residual
    prior: SeenRocks
    correction: Correction | None = None
    wells: tuple[str, ...] = ()
    scores: dict[str, float] = field(default_factory=dict)
    rivals: tuple[Rival, ...] = ()

    def __post_init__(self) -> None:
        if sum(rival.share for rival in self.rivals) >= 1:
            raise ValueError("the rivals' shares leave nothing for the model. Lower them.")

    def write(self, path: Path) -> None:
        """Save as commented YAML, from which `read_calibration` gives back an equal one."""
        content, parts = _plain(asdict(self)), []
        for key, comment in _COMMENTS.items():
            lines = textwrap.fill(comment, 100, initial_indent="# ", subsequent_indent="# ")
            body = yaml.dump(
                {key: content[key]}, Dumper=_Dumper, sort_keys=False, allow_unicode=True
            )
            parts.append(f"{lines}\n{body}")
        write_text(path, "\n".join(parts))


def read_calibration(path: Path) -> Calibration:
    """Parse and check a calibration file. It can name a user's model but never imports one."""
    if not path.is_file():
        raise InputError(f"{path}: no such calibration. Make one with `rockcast calibrate`.")
    try:
        parser = Parser(path)
    except InputError as error:
        if "not a field file" not in str(error):
            raise
        parser = None
    keys = parser.items(parser.root, "") if parser else {}
    if parser is None or "version" not in keys:
        raise InputError(f"{path}: not a calibration. Give the file `rockcast calibrate` wrote.")
    if (version := parser.parse(int, keys["version"][1], "version")) != VERSION:
        raise InputError(
            f"{path}: calibration format {version} is not this release's ({VERSION}). "
            "Upgrade rockcast, or calibrate again."
        )
    return parser.parse(Calibration, parser.root, "")


class _Dumper(yaml.SafeDumper):
    """Writes a row of numbers on one line."""

    def represent_list(self, data: Any) -> yaml.SequenceNode:
        flat = not any(isinstance(item, list | dict) for item in data)
        return self.represent_sequence("tag:yaml.org,2002:seq", data, flow_style=flat)


_Dumper.add_representer(list, _Dumper.represent_list)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value
