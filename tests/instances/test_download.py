import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from harness import InputError
from harness.cli import fetch
from harness.instances import orlib, registry
from harness.instances.catalogue import paper_sets
from harness.instances.sources import InstanceLoader
from harness.system.console import silence
from tests.helpers import EXAMPLES, cli

CONTENT = (EXAMPLES / "formats" / "tiny_scp.txt").read_bytes()


class Site(BaseHTTPRequestHandler):
    def do_GET(self):
        behaviour, name = self.path.split("/")[1:]
        self.server.requests.append(behaviour)
        body = {"html": b"<html>Sign in</html>", "cut": self.server.content[:-9]}.get(behaviour, self.server.content)
        self.send_response({"redirect": 302, "missing": 404}.get(behaviour, 200))
        self.send_header("Location", f"/good/{name}")
        self.send_header("Content-Length", str(len(self.server.content if behaviour == "cut" else body)))
        self.end_headers()
        if behaviour == "stall":
            self.server.finished.wait(30)
        else:
            self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def serve(monkeypatch):
    """Points the download at paths of a loopback server, for which the file "tiny" is OR-Library's."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), Site)
    server.requests, server.finished, server.content = [], threading.Event(), CONTENT.replace(b"\n", b" \r\n")
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setattr(orlib, "token_hashes", lambda: {"tiny": hashlib.sha256(b" ".join(CONTENT.split())).hexdigest()})
    monkeypatch.setattr(orlib, "SILENCE_SECONDS", 1)

    def sources(*behaviours):
        monkeypatch.setenv(
            "MKCP_ORLIB_URLS", " ".join(f"http://127.0.0.1:{server.server_port}/{one}" for one in behaviours)
        )
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("MKCP_OFFLINE")
        return server

    yield sources
    server.finished.set()
    server.shutdown()
    server.server_close()


@pytest.mark.parametrize("origin", ["redirect", "missing", "html", "cut", "stall"])
def test_a_file_arrives_once_whatever_the_origin_does(serve, origin):
    server = serve(origin, "good")
    for _ in range(2):
        orlib.fetch_missing(["tiny"], Path("data"), silence)
    assert server.requests == [origin, "good"]
    assert orlib.load("tiny", Path("data")).instance.n_entries == 9
    assert [path.name for path in Path("data").iterdir()] == ["tiny.txt"]


def test_when_both_fail_nothing_is_written_and_both_causes_are_given(serve):
    serve("html", "cut")
    with pytest.raises(InputError, match=r"web page.*cut off.*Put these files in data.*tiny\.txt"):
        orlib.fetch_missing(["tiny"], Path("data"), silence)
    assert not list(Path().rglob("*.*"))


def test_fetch_downloads_and_checks_a_real_file(serve, orlib_folder):
    serve("good").content = content = (orlib_folder / "scp41.txt").read_bytes()
    assert "1 file checked" in cli("fetch", "scp41", "--data-dir", "here").stdout
    assert Path("here/scp41.txt").read_bytes() == content


def test_fetch_downloads_and_checks_a_point_set_of_tsplib(serve, samples):
    server = serve("html", "good")
    server.content = (samples / "tsplib" / "rl1304.tsp").read_bytes().replace(b"\n", b"\r\n")
    orlib.token_hashes = registry.token_hashes  # the fixture's patch is undone afterwards
    assert fetch.run(["rl1304", "--data-dir", "here"]) == 0
    assert Path("here/rl1304.tsp").read_bytes() == server.content
    with pytest.raises(
        InputError, match=r"u1432 .*altered.*: u1432.tsp, pcb3038.tsp, rl5934.tsp. They are at .*tsplib"
    ):
        fetch.run(["tsplib", "--data-dir", "here"])


def test_offline_the_message_says_which_files_to_put_where():
    message = cli("fetch", "scp6x", "data_dir=my data", status=2).stderr
    assert "in my data" in message and "scp61.txt, scp62.txt, scp63.txt, scp64.txt, scp65.txt" in message


def test_a_damaged_file_is_named_and_left_alone():
    Path("scp41.txt").write_bytes(CONTENT)
    with pytest.raises(InputError, match=r"scp41\.txt is damaged"):
        orlib.load("scp41", Path())
    assert Path("scp41.txt").read_bytes() == CONTENT


def test_stand_ins_have_the_papers_shapes_and_names_of_their_own():
    names = [name.replace("scp", "gen") for name in paper_sets()]
    entries = InstanceLoader(None, silence).entries({"source": "generated", "sets": names})
    assert len({entry.instance.digest for entry in entries}) == 65
    for entry in entries:
        shape, instance = paper_sets()[entry.paper_set], entry.instance
        assert "scp" not in instance.name + entry.set_name
        assert (instance.n_rows, instance.n_columns) == (shape.rows, shape.columns)
        assert instance.density == pytest.approx(shape.density, rel=0.06)
