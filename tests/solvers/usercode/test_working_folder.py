"""A program's working folder on a system that allows no symbolic links."""

import errno
import os
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from solvers.problems.coverage.instance import Instance
from solvers.runtime import process_clock
from solvers.usercode import file_watcher, working_folder
from solvers.usercode.bundle import Bundle
from solvers.usercode.program import Program
from solvers.usercode.program_process import ProgramFailed


def refuse(*arguments):
    raise OSError(errno.EPERM, "A required privilege is not held by the client")


@pytest.fixture(autouse=True)
def project_without_symbolic_links(tmp_path, monkeypatch):
    (tmp_path / "project/data").mkdir(parents=True)
    (tmp_path / "shared").mkdir()
    for name in ("project/settings", "project/data/answer", "shared/table", "notes"):
        (tmp_path / name).write_text("1 2")
    monkeypatch.chdir(tmp_path / "project")
    monkeypatch.setattr(Path, "symlink_to", refuse)
    entries_of = Path.iterdir  # the folders above this test's own look empty
    monkeypatch.setattr(Path, "iterdir", lambda path: entries_of(path) if path.is_relative_to(tmp_path) else iter(()))
    working_folder._mirror_ancestor.cache_clear()
    yield
    working_folder._mirror_ancestor.cache_clear()


def run(source):
    program = Program("mine", (sys.executable, "-S", "-c", source), Bundle.from_paths([], [Path.cwd()]))
    return program.solve(Instance.from_sets([[1], [2, 3], [4]]), 2)


def test_on_windows_hard_links_and_junctions_reach_everything(monkeypatch):
    monkeypatch.setattr(process_clock, "simulated_platform", "win32")
    monkeypatch.setitem(sys.modules, "_winapi", SimpleNamespace(CreateJunction=os.symlink))
    with working_folder.scratch_folder() as folder:
        for name in ("settings", "data/answer", "../shared/table", "../notes"):
            assert (folder.path / name).samefile(name)
        assert folder.missing == folder.missing_above == []
    assert Path("data/answer").read_text() == "1 2" and not folder.path.exists()


def test_without_any_links_small_files_are_copied(monkeypatch):
    monkeypatch.setattr(Path, "hardlink_to", refuse)
    result = run("open('settings'); open('log', 'w'); print(open('data/answer').read())")
    assert (result.objective, result.warning) == (3, "") and not Path("log").exists()


def test_a_copied_file_does_not_count_as_read(monkeypatch):
    monkeypatch.setattr(Path, "hardlink_to", refuse)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "addaudithook", lambda hook: None)  # a hook could never be removed again
        watcher = file_watcher.FileWatcher()
    copy_file = shutil.copyfile

    def watched_copy(source, destination, **options):
        watcher._on_audit_event("open", (source, "r", os.O_RDONLY))
        return copy_file(source, destination, **options)

    monkeypatch.setattr(shutil, "copyfile", watched_copy)
    with working_folder.scratch_folder() as folder:
        watched_copy("../notes", folder.path / "notes")
    assert watcher._used_names == {"../notes"}


def test_what_the_folder_lacks_is_named(monkeypatch):
    Path("data/large").write_bytes(bytes(2000))
    monkeypatch.setattr(working_folder, "_MAX_COPIED_BYTES", 1000)
    assert "its working folder lacks data, since symbolic links" in run("print(open('settings').read())").warning
    with pytest.raises(ProgramFailed, match=r"lacks data, .*\.\./shared.*Developer Mode"):
        run("open('../shared/table')")
