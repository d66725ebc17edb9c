"""report.html, in a real browser."""

import shutil

import numpy as np
import pytest
import yaml

from rockcast.config import Settings
from rockcast.field.field import load_field
from rockcast.inference.engine import invert_cubes
from rockcast.inference.results import Results
from rockcast.io.segy.write import write_segy
from rockcast.io.survey.survey import Survey, Window
from rockcast.names import TARGETS
from rockcast.report import sections
from rockcast.report.maps import well_traces
from rockcast.report.markup import PICTURE_BYTES, Pictures
from rockcast.report.style import figure
from rockcast.report.trust import of_attributes
from rockcast.seismic.cube_check import Agreement
from tests.helpers import SHIPPED, rockcast, samples, study_for

NAMES = ["<b>A&B</b>", "</script><script>window.hit=1</script>", "$x^$ Å"]
PIXEL = """([x, y]) =>
    [...document.querySelector('canvas').getContext('2d').getImageData(x, y, 1, 1).data]"""


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.mark.parametrize(("name", "method"), [("field", "linear"), ("stacks", "cca")])
def test_the_page_works_offline_and_keeps_names_as_text(browser, demo, tmp_path, name, method):
    field = yaml.safe_load((demo / f"{name}.yaml").read_text()) | {"folder": str(demo)}
    for well, title in zip(field["wells"], NAMES, strict=True):
        well["name"] = title
    (tmp_path / "f.yaml").write_text(yaml.safe_dump(field))
    assert (
        rockcast(
            "run", tmp_path / "f.yaml", f"method={method}", "outputs=[mean,std]", f"out={tmp_path}"
        )
        == 0
    )

    page, errors, requests = browser.new_context(offline=True).new_page(), [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requests.append(request.url.partition(":")[0]))
    page.goto((tmp_path / "report.html").as_uri())
    assert page.locator("h2").first.inner_text() == "Can I trust this?"
    verdict = page.locator(".verdict").inner_text()
    assert "left out of the fit" in verdict and "outside training" in verdict
    assert ("Well ties" if name == "stacks" else "differs from the logs by") in verdict
    assert all(title in page.inner_text("body") for title in NAMES)
    assert page.evaluate("window.hit") is None
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 300)")

    pictures = set()
    for step in (
        lambda: None,
        lambda: page.select_option("#property", label="Clay volume"),
        lambda: page.press("#position", "ArrowRight"),
        lambda: page.select_option("#kind", "Crossline"),
        lambda: page.select_option("#kind", "Time slice"),
    ):
        step()
        assert page.locator("canvas").count() == 2  # the estimate and its uncertainty
        pictures.add(page.evaluate("document.querySelector('canvas').toDataURL()"))
    assert len(pictures) == 5

    # Time runs downwards: the brightest porosity is drawn where the cube has it.
    page.select_option("#property", label="Porosity")
    page.select_option("#kind", "Inline")
    inline = int(page.inner_text("#place").split()[1])
    trace = samples(tmp_path / "porosity_mean.sgy")[(inline - 1001) * 60 + 5]
    rows = 2 * (28 + (np.arange(80) + 0.5) * 328 / 80)
    green = [page.evaluate(PIXEL, [int(2 * (62 + 5.5 * 416 / 60)), int(y)])[1] for y in rows]
    assert np.corrcoef(green, trace)[0, 1] > 0.98
    assert not errors and set(requests) <= {"file", "data"}


def test_the_viewer_keeps_to_its_allowance(tmp_path, monkeypatch):
    inline, crossline = np.indices((40, 50)).reshape(2, -1) + 1
    for name, value in ("p", 9000), ("s", 5500):
        write_segy(
            tmp_path / f"{name}.sgy",
            np.full((2000, 60), value),
            inline=inline,
            crossline=crossline,
            interval=4,
        )
    (path := tmp_path / "f.yaml").write_text(
        "seismic: {attributes: {p_impedance: p.sgy, s_impedance: s.sgy}}"
    )
    field, out = load_field(path), tmp_path / "out"
    results = Results.of(out, invert_cubes(SHIPPED, field, out, Settings(("mean", "std"))), field)
    assert 4 / 3 * sections.BYTES + PICTURE_BYTES < 9.5e6
    monkeypatch.setattr(sections, "BYTES", 60_000)
    views = sections.viewer_data(results, study_for(path), TARGETS)["views"]
    assert 20_000 < sum(len(text) for view in views for text in view["cubes"].values()) < 81_000


def test_pictures_stop_at_their_allowance():
    embed = Pictures()
    assert "<img" in embed(figure(1, 1, (2, 2))[0], "first")
    embed.left = 10
    assert "Left out" in embed(figure(1, 1, (2, 2))[0], "second")


def test_cubes_that_are_worse_than_stated_are_called_poor():
    ((grade, text),) = of_attributes(
        [Agreement("A", "p_impedance", 0.3, 0.15)], {"p_impedance": 0.05}
    )
    assert grade == "poor" and "noise: {p_impedance: 0.15}" in text


def test_a_well_beside_the_window_is_not_drawn_on_it(demo):
    field = load_field(demo / "field.yaml")
    line = Survey({"p_impedance": field.sources()["p_impedance"]}, Window(inlines=(1013, 1014)))
    assert well_traces(field, line) == {"Channel": 38}
