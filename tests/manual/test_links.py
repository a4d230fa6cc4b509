"""Every mention of a page, in the manual and in the code, leads to a page that exists."""

import re

import pytest

from tests.helpers import ROOT
from tests.manual.reader import BLOCK

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")), ROOT / "data" / "README.md"]


def prose_of(page):
    return BLOCK.sub("", page.read_text())


def anchors_of(page):
    titles = re.findall(r"^#+ (.*)", prose_of(page), re.M)
    return [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_and_pictures_lead_somewhere(page):
    text = prose_of(page)
    for link in re.findall(r"\]\(([^)]*)\)", text) + re.findall(r'<img src="([^"]*)"', text):
        if link.startswith("http"):
            continue
        target, _, anchor = link.partition("#")
        linked = page.parent / target if target else page
        assert linked.exists(), link
        assert not anchor or anchor in anchors_of(linked), link


def test_the_code_names_only_pages_that_exist():
    folders = "harness", "solvers", "conf", "benchmarks", "examples"
    files = [file for folder in folders for file in (ROOT / folder).rglob("*") if file.suffix in (".py", ".yaml")]
    named = {(file, page) for file in files for page in re.findall(r"docs/[\w/-]+\.md", file.read_text())}
    assert named
    assert [(file, page) for file, page in named if not (ROOT / page).exists()] == []


def test_a_test_follows_the_tutorial_and_each_guide():
    tests = "".join(file.read_text() for file in (ROOT / "tests" / "manual").glob("test_*.py"))
    guides = [f"guides/{page.name}" for page in (ROOT / "docs" / "guides").iterdir()]
    assert [page for page in ["getting-started.md", *guides] if f'"{page}"' not in tests] == []
