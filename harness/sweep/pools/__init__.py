"""Pools of workers, which run the batches of a sweep on this machine or on a cluster.

The coordinator, which is the process that the user started, passes batches of runs to a pool and stores the results
that the pool yields. Read `base.py` first, for the interface. `local.py` uses the cores of this machine, `dask.py`
uses a Dask cluster that is already running, and `slurm/` starts a Dask cluster of its own from Slurm jobs. The last two
need optional packages, so they are imported only when they are used.
"""

from collections.abc import Mapping
from typing import Any

from harness.sweep.pools.base import Pool
from harness.system.console import Notify
from solvers.errors import InputError
from solvers.problems.base import SubsetInstance
from solvers.user_folders import is_library_installed


def open_pool(
    cluster: Mapping[str, Any], instances: Mapping[str, SubsetInstance], launch_id: str, notify: Notify
) -> Pool:
    """Return a pool on the Slurm or Dask cluster that the `cluster` config describes. The caller must close it.

    `instances` holds every instance that a batch may need, by its digest. `launch_id` is unique to this command, and
    keeps its jobs and data apart from those of other sweeps on the cluster.
    """
    from harness.system.tls import isolate_tls_errors

    isolate_tls_errors()
    if cluster["name"] == "slurm":
        _require_extra("slurm", modules=["distributed", "cryptography"])
        from harness.sweep.pools.slurm.pool import SlurmPool

        return SlurmPool(cluster, instances, launch_id, notify)

    _require_extra("dask", modules=["distributed"])
    from harness.sweep.pools.dask import join_cluster

    return join_cluster(cluster, instances, launch_id)


def _require_extra(extra: str, modules: list[str]) -> None:
    """Raise InputError, naming the extra to install, if one of these modules is missing."""
    if not all(is_library_installed(module) for module in modules):
        raise InputError(f'cluster={extra} needs the extra "{extra}". Install it: pip install ".[{extra}]" in a clone.')
