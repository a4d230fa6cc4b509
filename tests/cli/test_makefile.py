"""How the Makefile sets up .venv, with shell scripts that stand in for Pythons of several versions."""

import shutil
import subprocess
from pathlib import Path

import pytest

from tests.helpers import ROOT, tool

STAND_IN = """#!/bin/sh
case "$1 $2" in
  -V*) echo Python 3.{minor} ;;
  -c*) [ {minor} -ge 11 ] ;;
  "-m venv") rm -rf .venv; mkdir -p .venv/bin; cp "$0" .venv/bin/python; touch .venv/bin/activate ;;
  "-m harness") echo swept with 3.{minor} ;;
esac
"""


def add_python(path, minor):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(STAND_IN.format(minor=minor))
    Path(path).chmod(0o755)


def make_sweep(*arguments):
    command = [tool("make"), "-f", ROOT / "Makefile", "sweep", *arguments]
    return subprocess.run(command, env={"PATH": str(Path("bin").absolute())}, capture_output=True, text=True)


@pytest.fixture(autouse=True)
def only_an_old_python_on_the_path():
    add_python("bin/python3", 9)
    Path("pyproject.toml").touch()
    for name in ("rm", "mkdir", "cp", "touch"):
        Path("bin", name).symlink_to(shutil.which(name))


def test_with_only_an_old_python_it_says_what_to_do_and_leaves_nothing():
    done = make_sweep()
    assert done.returncode and "needs Python 3.11 or later" in done.stderr and "make sweep PYTHON=" in done.stderr
    assert not Path(".venv").exists()


@pytest.mark.parametrize("left_behind", ["nothing", "old", "half made", "without its Python"])
def test_a_newer_python_on_the_path_replaces_a_useless_venv(left_behind):
    add_python("bin/python3.12", 12)
    if left_behind != "nothing":
        add_python(".venv/bin/python", 9 if left_behind == "old" else 11)
        Path(".venv/installed").touch()
    if left_behind in ("old", "without its Python"):
        Path(".venv/bin/activate").touch()
    if left_behind == "without its Python":
        Path(".venv/bin/python").unlink()
    first, second = make_sweep().stdout, make_sweep().stdout
    assert "pip install" in first and "swept with 3.12" in first
    assert "pip install" not in second and "swept with 3.12" in second


def test_the_variable_chooses_the_python_and_a_wrong_one_spares_the_venv():
    add_python("bin/python3.12", 12)
    add_python("elsewhere/python", 13)
    assert "swept with 3.12" in make_sweep().stdout
    assert "swept with 3.13" in make_sweep("PYTHON=elsewhere/python").stdout
    assert "PYTHON names is older" in make_sweep("PYTHON=python3").stderr
    assert "swept with 3.13" in make_sweep().stdout
