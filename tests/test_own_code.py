"""Scripts that use the harness as researchers do while they edit their own code. Each asserts its own result."""

import sys
from pathlib import Path
from types import ModuleType

import pytest

SCRIPTS = sorted((Path(__file__).parent / "fixtures" / "own_code").glob("*.py"))


@pytest.mark.slow
@pytest.mark.usefixtures("own_modules")
@pytest.mark.parametrize("path", SCRIPTS, ids=lambda path: path.stem)
def test_the_script_gets_the_right_result(path, monkeypatch):
    """The script runs as `__main__` in this process, which saves starting Python and the workers for each one."""
    script = ModuleType("__main__")
    script.__file__ = str(path)
    monkeypatch.setitem(sys.modules, "__main__", script)
    exec(compile(path.read_text(), str(path), "exec"), vars(script))
