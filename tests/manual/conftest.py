import pytest

from tests.helpers import ROOT
from tests.manual.reader import Reader


@pytest.fixture
def follow(monkeypatch, own_modules):
    """Return a function that follows a page of the manual, such as "guides/tuning.md", in an empty folder."""
    return lambda page: Reader(monkeypatch).follow(ROOT / "docs" / page)


@pytest.fixture
def with_orlib(monkeypatch, orlib_folder):
    """Let the page's commands find OR-Library, as if they had downloaded it."""
    monkeypatch.setenv("MKCP_DATA_DIR", str(orlib_folder))
