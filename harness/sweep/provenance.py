"""What someone needs to know to repeat a sweep."""

import contextlib
import json
import platform
import subprocess
from collections.abc import Sequence
from datetime import UTC, datetime
from importlib import metadata
from typing import Any

from harness.config.plan import Cell
from harness.system.machine import cpu_name
from harness.system.resources import ROOT

_DISTRIBUTION = "mkcp-harness"
_PACKAGES = (_DISTRIBUTION, "numpy", "numba", "llvmlite", "scipy", "pandas", "joblib", "hydra-core", "matplotlib")


def provenance(command: str, configs: Sequence[dict[str, Any]], cells: Sequence[Cell]) -> dict[str, Any]:
    """The resolved config is given as what all jobs share, and for each job the rest."""
    keys = [key for key in configs[0] if key != "hydra"]
    shared = {key: configs[0][key] for key in keys if all(config[key] == configs[0][key] for config in configs)}
    return (
        launch_facts(command)
        | {
            "config": shared,
            "jobs": [{key: config[key] for key in keys if key not in shared} for config in configs],
            "instances": {cell.entry.instance.name: cell.entry.instance.digest for cell in cells},
        }
        | ({"tuned_cells": tuned} if (tuned := [cell.id for cell in cells if cell.was_tuned_here]) else {})
    )


def launch_facts(command: str) -> dict[str, Any]:
    return {
        "command": command,
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "commit": _commit(),
        "cpu": cpu_name(),
        "platform": platform.platform(),
        "packages": {"python": platform.python_version()} | {name: version_of(name) for name in _PACKAGES},
    }


def version_of(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _commit() -> str | None:
    """Of the checkout that this runs from, or of the one that pip installed."""
    with contextlib.suppress(OSError, subprocess.SubprocessError, metadata.PackageNotFoundError):
        if (ROOT / ".git").exists():
            describe = ["git", "-C", str(ROOT), "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
            return subprocess.run(describe, capture_output=True, text=True, check=True, timeout=10).stdout.strip()
        origin = json.loads(metadata.distribution(_DISTRIBUTION).read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id")
    return None
