"""Where batches run."""

import importlib.util
from collections.abc import Mapping
from typing import Any

from harness.sweep.pools.base import Pool
from harness.system.console import Notify
from solvers.errors import InputError
from solvers.problems.base import SubsetInstance


def open_pool(cluster: Mapping[str, Any], instances: Mapping[str, SubsetInstance], launch: str, notify: Notify) -> Pool:
    """On a cluster."""
    from harness.system.tls import isolate_tls_errors

    isolate_tls_errors()
    if cluster["name"] == "slurm":
        _require("slurm", "distributed", "cryptography")
        from harness.sweep.pools.slurm.pool import SlurmPool

        return SlurmPool(cluster, instances, launch, notify)
    _require("dask", "distributed")
    from harness.sweep.pools.dask import join_cluster

    return join_cluster(cluster, instances, launch)


def _require(extra: str, *modules: str) -> None:
    if not all(map(importlib.util.find_spec, modules)):
        raise InputError(f'cluster={extra} needs the extra "{extra}". Install it: pip install ".[{extra}]" in a clone.')
