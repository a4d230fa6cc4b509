"""Where batches run."""

from collections.abc import Mapping
from typing import Any

from harness.sweep.pools.base import Pool
from harness.sweep.pools.local import LocalPool
from solvers.errors import InputError
from solvers.instance import Instance


def open_pool(
    cluster: Mapping[str, Any], instances: Mapping[str, Instance], cores: int, launch: str, is_brief: bool
) -> Pool:
    if cluster["name"] == "local":
        return LocalPool(instances, cores, is_brief)
    try:
        import distributed  # noqa: F401
    except ImportError as error:
        raise InputError(
            'cluster=dask needs the extra "dask". Install it: pip install ".[dask]" in a clone.'
        ) from error
    from harness.sweep.pools.dask import DaskPool

    return DaskPool(str(cluster["address"]), instances, launch)
