"""The manual's commands and snippets run, and its links lead somewhere.

Blocks marked `sh` and `python` are run in order, a page at a time. Training is cut short.
"""

import os
import re
import shlex
from importlib import import_module

import pytest
import yaml

from tests.conftest import ROOT
from tests.helpers import rockcast

PAGES = [ROOT / "README.md", ROOT / "checkpoints" / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def commands(page):
    lines = [line for block in blocks(page, "sh") for line in block.splitlines()]
    return [line for line in lines if line.startswith("rockcast ")]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    for name in ("examples", "checkpoints"):
        (tmp_path / name).symlink_to(ROOT / name)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [p for p in PAGES if commands(p)], ids=lambda page: page.name)
def test_commands(page, checkout, request):
    if re.search("ROCKCAST_DATA|examples/", " ".join(commands(page))):
        request.getfixturevalue("example")
    for line in commands(page):
        words = shlex.split(line, comments=True)[1:]
        quick = [] if words[0] == "inspect" else ["trainer.max_steps=10"]
        assert rockcast(*map(os.path.expandvars, words), *quick) == 0, line


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_snippets(page, checkout):
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), {})


def test_the_field_file_shown_is_the_committed_one():
    (shown,) = map(yaml.safe_load, blocks(ROOT / "docs" / "your-field.md", "yaml"))
    committed = yaml.safe_load((ROOT / "examples" / "volve_19a.yaml").read_text())
    assert all(shown[key] == committed[key] for key in committed.keys() - {"folder", "credit"})


def test_every_benchmark_imports_and_has_its_figures_in_the_manual():
    named = set(re.findall(r"-m benchmarks\.(\w+)", (ROOT / "docs" / "benchmarks.md").read_text()))
    assert named == {path.stem for path in ROOT.glob("benchmarks/*.py")} - {"__init__", "common"}
    for name in named:
        assert callable(import_module(f"benchmarks.{name}").main)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
