import os
from pathlib import Path

import pytest
from hypothesis import settings

# Set here so that child processes inherit them. The kernels are then compiled once for all tests.
os.environ["MKCP_OFFLINE"] = "1"
os.environ["MKCP_CACHE_DIR"] = str(Path(__file__).parents[1] / ".test_cache")
os.environ["PYTHONPATH"] = str(Path(__file__).parents[1])
for name in ("MKCP_DATA_DIR", "MKCP_MACHINE", "MKCP_ORLIB_URLS"):
    os.environ.pop(name, None)

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def shared():
    from benchmarks.reference import SHARED
    from tests.helpers import skip_unless

    skip_unless((SHARED / "orlib").is_dir(), "needs OR-Library and the reference files in ../shared or MKCP_SHARED")
    return SHARED


@pytest.fixture(scope="session")
def yardstick(shared, tmp_path_factory):
    from benchmarks.reference import build_yardstick
    from tests.helpers import tool

    tool("cc")
    return build_yardstick(tmp_path_factory.mktemp("yardstick"))
