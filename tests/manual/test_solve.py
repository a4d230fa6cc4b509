"""The pages on `solve`, file formats, clusters and storage."""

import contextlib
import json
import re
import socket
import sqlite3
from dataclasses import fields
from pathlib import Path

import pandas as pd
import psutil
import pytest
import yaml

from harness.answer.record import Answer
from harness.cli.solve import _make_parser
from harness.readers.options import FORMATS
from harness.study.folder import FORMAT
from harness.sweep.store import Store
from harness.sweep.store_schema import CURRENT_FORMAT
from tests.helpers import EXAMPLES, ROOT


def page(name):
    return (ROOT / "docs" / name).read_text()


def assert_named(names, *pages):
    text = "".join(map(page, pages))
    assert [name for name in names if f"`{name}`" not in text] == []


@pytest.mark.slow
def test_the_guide_on_solve(follow):
    follow("guides/solve.md")
    assert Path("places.csv").read_text() == (EXAMPLES / "formats" / "places.csv").read_text()
    chosen = pd.read_csv("plan/chosen.csv")
    assert chosen["set"].tolist() == ["Harbour", "Station", "Northfield"]
    assert len(json.loads(Path("plan/chosen.geojson").read_text())["features"]) == len(chosen)
    assert len(list(Path("plan").glob("*.geojson"))) == 3
    written = [path.name for path in Path("plan").iterdir()]
    assert_named([*written, *chosen, *pd.read_csv("plan/elements.csv")], "reference/solve.md")


@pytest.fixture
def free_port(tmp_path):
    """Provide a port for the guide's scheduler, and afterwards end what a failed test left running."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    yield port
    for pid_file in tmp_path.glob("*.pid"):
        with contextlib.suppress(psutil.Error, OSError, ValueError):
            process = psutil.Process(int(pid_file.read_text()))
            if Path(process.cwd()) == tmp_path.resolve():
                for member in [*process.children(recursive=True), process]:
                    with contextlib.suppress(psutil.NoSuchProcess):
                        member.kill()


@pytest.mark.slow
def test_the_guide_on_clusters(follow, free_port, monkeypatch):
    for name in ("CONNECT_TIMEOUT_SECONDS", "NO_WORKER_TIMEOUT_SECONDS"):  # Dask starts slowly on a busy machine
        monkeypatch.setattr(f"harness.sweep.pools.dask.{name}", 90)
    guide = Path("clusters.md").absolute()
    guide.write_text(page("guides/clusters.md").replace("8786", str(free_port)))
    follow(guide)
    assert "Receive client connection" in Path("scheduler.log").read_text()


def test_the_examples_of_formats_are_the_tested_files():
    for path in (EXAMPLES / "formats").iterdir():
        assert path.read_text() in page("reference/file-formats.md"), path


def test_the_reference_names_every_flag_format_and_field_of_solve():
    flags = set(re.findall(r"--[a-z][a-z-]+", _make_parser().format_usage()))
    assert_named(flags | {"--k", "--output-dir"}, "reference/solve.md", "reference/file-formats.md")
    assert_named(FORMATS, "reference/file-formats.md")
    assert_named([field.name for field in fields(Answer)], "reference/solve.md")


def test_the_reference_names_every_key_of_a_cluster():
    for path in (ROOT / "conf" / "cluster").glob("*.yaml"):
        keys = [f"cluster.{key}" for key in yaml.safe_load(path.read_text()) if key != "name"]
        assert_named([path.stem, *keys], "reference/clusters.md")


def test_the_page_on_storage_has_the_current_formats():
    text = page("contributing/storage.md")
    assert f"The store is at format {CURRENT_FORMAT}, and the output folder is at format {FORMAT}." in text
    Store(Path("new.sqlite")).close()
    with contextlib.closing(sqlite3.connect("new.sqlite")) as database:
        query = "SELECT t.name, c.name FROM sqlite_master t, pragma_table_info(t.name) c WHERE t.type = 'table'"
        assert_named({name for pair in database.execute(query) for name in pair}, "contributing/storage.md")
    for path in (ROOT / "tests" / "fixtures").glob("format*/sweep.json"):
        record = json.loads(path.read_text())
        assert_named([*record, *record["sweeps"][0]], "contributing/storage.md")
