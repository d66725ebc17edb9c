"""Everything a method is fitted from, worked out when first needed and shared between methods."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rockcast.field.field import Field
from rockcast.methods.base import Method, NotApplicable
from rockcast.methods.registry import fit_function

if TYPE_CHECKING:
    from rockcast.seismic.prepare import Seismic
    from rockcast.simulate.setup import Setup


@dataclass(frozen=True, eq=False)
class Study:
    """A field, if there is one, with the resolved configuration.

    `out` is where training may keep logs and resumable state; None keeps nothing. `effort`
    scales the length of training, and `selecting` asks networks to choose their own size.
    """

    field: Field | None
    config: Mapping[str, Any]
    out: Path | None = None
    effort: float = 1.0
    selecting: bool = False

    @property
    def seed(self) -> int:
        """The seed from which every random stream of the study derives."""
        return int(self.config["seed"])

    @property
    def from_stacks(self) -> bool:
        """Whether the data to invert are stacks or gathers. Attribute cubes take precedence."""
        field = self.field
        return field is not None and field.has_stacks and not field.spec.seismic.attributes

    @cached_property
    def setup(self) -> Setup:
        """Rock model, prior and noise: calibrated to the wells, or as configured."""
        from rockcast.simulate.setup import set_up  # inference does without it, and starts sooner

        return set_up(self.field, self.config)

    @cached_property
    def seismic(self) -> Seismic:
        """Well ties, wavelets and the background model."""
        from rockcast.seismic.prepare import prepare

        if self.field is None or not self.field.has_stacks:
            raise NotApplicable(
                "This method inverts angle stacks or gathers. Give a field file with "
                "seismic.stacks or seismic.gathers, or choose method=mdn."
            )
        return prepare(self.field)

    def has(self, part: str) -> bool:
        """Whether `setup` or `seismic` has been needed so far."""
        return part in vars(self)

    def wells(self) -> Field:
        """The field, for methods that cannot do without wells."""
        if self.field is None or not self.field.wells:
            raise NotApplicable("This step needs wells. Give a field file that lists some.")
        return self.field

    def without(self, well: str) -> Study:
        """The study in which `well` was never drilled: nothing fitted is carried over."""
        return replace(self, field=self.wells().without(well), out=None)

    def fit(self, method: Mapping[str, Any]) -> Method:
        """Call the function that a file in conf/method names, with the file's other keys."""
        settings = {key: value for key, value in method.items() if key not in ("name", "_target_")}
        fitted: Method = fit_function(method["_target_"])(self, **settings)
        return fitted.requires_grad_(False).eval()
