import copy
import gc
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from _pytest import runner
from hypothesis import settings

from benchmarks.reference import ORLIB, SAMPLES, build_yardstick  # finds the data folder before it is hidden below
from solvers.deep_calls import with_room_for_deep_calls


def pytest_configure(config):
    """Set here so that child processes inherit them. The kernels are then compiled once for all tests."""
    if config.getoption("numprocesses", None) and not hasattr(config, "workerinput"):
        return  # each worker must first find the data folder for itself
    gc.set_threshold(100_000)  # as in the command line: numba makes many objects that last
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # its idle threads would spin in each of hundreds of processes
    os.environ["MKCP_OFFLINE"] = "1"
    os.environ["MKCP_CACHE_DIR"] = str(Path(__file__).parents[1] / ".test_cache")
    os.environ["PYTHONPATH"] = str(Path(__file__).parents[1])
    for name in ("MKCP_DATA_DIR", "MKCP_MACHINE", "MKCP_ORLIB_URLS"):
        os.environ.pop(name, None)


@pytest.hookimpl(tryfirst=True)  # before `-m` selects by the marks
def pytest_collection_modifyitems(items):
    """Mark the tests that need a costly folder as slow. The longest go first, so that no worker ends alone with one."""
    for item in items:
        if {"paper_folder", "matrix_folder"}.intersection(item.fixturenames):
            item.add_marker("slow")
    longest = "test_compilation", "test_slurm", "test_space", "test_tuning"
    items.sort(key=lambda item: item.path.stem not in longest)


@pytest.hookimpl(tryfirst=True)
@with_room_for_deep_calls
def pytest_runtest_protocol(item, nextitem):
    """Run each test as pytest would, but with the stack that the command line has."""
    return runner.pytest_runtest_protocol(item, nextitem)


pytest_plugins = ["tests.folders"]

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True, scope="session")
def no_interrupt_handler():
    """Keep a command that runs in this process from installing its handler, which ends the process after a SIGINT."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("harness.cli.main.InterruptHandler", lambda message: SimpleNamespace(received_signal=0))
        yield


@pytest.fixture(autouse=True, scope="session")
def figures_drawn_here():
    """Let a report in this process draw its own figures, which saves loading matplotlib in a new process each time.

    The tests that run a command in a subprocess cover the renderer.
    """
    idle_renderer = SimpleNamespace(submit=lambda figures, cores: None, drawings=list, close=lambda: None)
    with pytest.MonkeyPatch.context() as patch:
        for module in ("harness.report.writer", "harness.cli.sweep"):
            patch.setattr(f"{module}.Renderer", lambda: idle_renderer)
        yield


@pytest.fixture(autouse=True, scope="session")
def built_in_configs_composed_once():
    """Let Hydra compose each choice of built-in files only once in this process. Users' folders are read every time."""
    from harness.config.composer import Composer, PrimaryConfig

    compose_files = Composer._compose_files
    composed = {}

    def compose_or_recall(composer, choices):
        if composer.user_folders or composer.primary != PrimaryConfig():
            return compose_files(composer, choices)
        key = repr(choices)
        if key not in composed:
            composed[key] = compose_files(composer, choices), dict(composer.files)
        config, files = composed[key]
        composer.files.update(files)
        return copy.deepcopy(config)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Composer, "_compose_files", compose_or_recall)
        yield


@pytest.fixture
def undisturbed_clock():
    """Keep what earlier tests left behind off the CPU clock: their idle hosts, and the collection of their garbage."""
    from harness.sweep.supervisor import close_hosts

    close_hosts()
    gc.disable()
    yield
    gc.enable()


@pytest.fixture
def own_modules(tmp_path, monkeypatch):
    """Let the test import modules from its folder, and forget them afterwards."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    yield
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.fixture(scope="session")
def orlib_folder():
    from tests.helpers import skip_unless

    skip_unless((ORLIB / "rail582.txt").exists(), "needs OR-Library: run `mkcp fetch all`")
    return ORLIB


@pytest.fixture(scope="session")
def samples():
    from tests.helpers import skip_unless

    skip_unless((SAMPLES / "samples").is_dir(), "needs other people's files in MKCP_SAMPLES_DIR")
    return SAMPLES


@pytest.fixture(scope="session")
def yardstick(tmp_path_factory):
    from tests.helpers import tool

    tool("cc")
    return build_yardstick(tmp_path_factory.mktemp("yardstick"))
