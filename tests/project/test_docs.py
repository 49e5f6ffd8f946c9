"""The manual's links lead somewhere, and what it says of the code is so."""

import pkgutil
import re
from pathlib import Path

import pytest

import sosd_model
from sosd_model.config import LIMITS, Config
from sosd_model.settings import DESIGN_KEYS

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text()):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def linked(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+\.md)", page.read_text())
    return {(page.parent / link).resolve() for link in links}


def test_every_page_is_two_steps_from_the_readme():
    first = linked(PAGES[0])
    assert first.union(*map(linked, first)) >= {page.resolve() for page in PAGES[1:]}


@pytest.mark.parametrize("name", ["README.md", "docs/algorithm.md", "docs/api.md"])
def test_the_python_example_runs(name):
    names = {}
    exec((ROOT / name).read_text().split("```python")[1].split("```")[0], names)
    assert len(names["result"].llr) == len(names["z"])


def test_the_api_page_lists_names_that_exist_and_all_that_the_model_exports():
    listed = re.findall(r"^\| `([\w.]+)`", (ROOT / "docs/api.md").read_text(), re.MULTILINE)
    assert all(pkgutil.resolve_name(name) is not None for name in listed)
    assert {f"sosd_model.{name}" for name in sosd_model.__all__} <= set(listed)


def test_every_key_is_listed_with_its_default_and_limits():
    page = (ROOT / "docs/formats.md").read_text()
    assert [key for key in DESIGN_KEYS if f"`{key}`" not in page] == []
    for key, (least, most) in LIMITS.items():
        assert f"| `{key}` | {getattr(Config, key)} | {least} to {most}" in page
