"""Pieces of HTML. Every argument is text, and is escaped, unless it is `Markup`."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

PICTURE_BYTES = 3_500_000
"""Of all the pictures on a page, as encoded."""


class Markup(str):
    """HTML that is safe as it stands."""


def tag(name: str, *content: object, **attributes: str) -> Markup:
    """An element. An attribute's trailing underscore is dropped, as in `class_`."""
    keys = "".join(f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items())
    return Markup(f"<{name}{keys}>{join(content)}</{name}>")


def join(parts: Iterable[object]) -> Markup:
    return Markup("".join(p if isinstance(p, Markup) else escape(str(p)) for p in parts))


def asset(name: str) -> Markup:
    """A style sheet or script of this package."""
    return Markup(Path(__file__).with_name(name).read_text("utf-8"))


def note(text: str) -> Markup:
    return tag("p", text, class_="note")


def table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> Markup:
    """None is shown as a dash, and a number to three figures."""

    def cell(value: object) -> Markup:
        if isinstance(value, float):
            value = f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
        return tag("td", "–" if value is None else value)

    head = tag("tr", *(tag("th", name) for name in heading))
    return tag("table", head, *(tag("tr", *map(cell, row)) for row in rows))


def percent(share: float | None) -> str | None:
    return None if share is None else f"{100 * share:.0f} %"


class Pictures:
    """Embeds figures, or the files of those already drawn, until the page's allowance is spent."""

    def __init__(self) -> None:
        self.left = PICTURE_BYTES

    def __call__(self, made: Figure | Path | None, caption: str) -> Markup:
        if made is None:
            return Markup()
        stream, quality = io.BytesIO(), {"quality": 88, "method": 2}
        if isinstance(made, Path):
            with Image.open(made) as drawn:
                drawn.convert("RGB").save(stream, "webp", **quality)
        else:
            made.savefig(stream, format="webp", dpi=90, pil_kwargs=quality)
        encoded = base64.b64encode(stream.getvalue()).decode()
        if len(encoded) > self.left:
            return note(f"{caption} Left out to keep this page small: see figures/.")
        self.left -= len(encoded)
        image = Markup(f'<img alt="{escape(caption)}" src="data:image/webp;base64,{encoded}">')
        return tag("figure", image, tag("figcaption", caption))
