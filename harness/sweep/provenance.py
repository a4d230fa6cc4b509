"""The provenance of a sweep, which is what someone needs to know to repeat it. The store and sweep.json keep it."""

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


def sweep_provenance(command: str, configs: Sequence[dict[str, Any]], cells: Sequence[Cell]) -> dict[str, Any]:
    """Return the provenance of the launch, together with the resolved configs and the hashes of the instances.

    "config" holds the values that all jobs share, and "jobs" holds the remaining values of each job. "tuned_cells" is
    present only if some cells have settings that were tuned on their own instance.
    """
    first_config = configs[0]
    keys = [key for key in first_config if key != "hydra"]
    shared = {key: first_config[key] for key in keys if all(config[key] == first_config[key] for config in configs)}

    provenance = launch_provenance(command)
    provenance["config"] = shared
    provenance["jobs"] = [{key: config[key] for key in keys if key not in shared} for config in configs]
    provenance["instances"] = {cell.entry.instance.name: cell.entry.instance.digest for cell in cells}
    tuned_cells = [cell.id for cell in cells if cell.was_tuned_here]
    if tuned_cells:
        provenance["tuned_cells"] = tuned_cells
    return provenance


def launch_provenance(command: str) -> dict[str, Any]:
    """Return a record of the command, the current time, this machine and the versions of the software."""
    return {
        "command": command,
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "commit": _git_commit(),
        "cpu": cpu_name(),
        "platform": platform.platform(),
        "packages": {"python": platform.python_version()} | {name: installed_version(name) for name in _PACKAGES},
    }


def installed_version(package: str) -> str | None:
    """Return the version of a package, or None if it is not installed."""
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _git_commit() -> str | None:
    """Return the commit of the checkout that the harness runs from or that pip installed, or None if it is unknown."""
    with contextlib.suppress(OSError, subprocess.SubprocessError, metadata.PackageNotFoundError):
        if (ROOT / ".git").exists():
            describe = ["git", "-C", str(ROOT), "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
            return subprocess.run(describe, capture_output=True, text=True, check=True, timeout=10).stdout.strip()
        direct_url = json.loads(metadata.distribution(_DISTRIBUTION).read_text("direct_url.json") or "{}")
        return direct_url.get("vcs_info", {}).get("commit_id")
    return None
