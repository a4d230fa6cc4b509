"""Resolve the `${...}` interpolations in a config, including Hydra's own `${now:...}` and `${hydra:...}`."""

import re
from datetime import datetime
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from harness.config.composer import Config
from solvers.errors import InputError

_NOW_CALL = re.compile(r"""\$\{now:\s*['"]?([^${}'"]*)['"]?\s*\}""")  # captures the format of the time
_HYDRA_CALL_START = re.compile(r"\$\{hydra:\s*")


def resolve_interpolations(config: Config, launch_time: datetime) -> Config:
    """Return the config with every interpolation replaced by its value.

    `${now:...}` gives `launch_time`, so that it is the same in every job. `${hydra:...}` reads the config's own `hydra`
    section.
    """
    if "${" not in repr(config):
        return config
    try:
        rewritten = _rewrite_hydra_resolvers(config, launch_time)
        resolved: Any = OmegaConf.to_container(OmegaConf.create(rewritten), resolve=True)
    except OmegaConfBaseException as error:
        cause = str(error).splitlines()[0]
        message = f"Cannot resolve the config: {cause}. Fix that ${{...}}."
        if "'hydra." in cause:
            message += " ${hydra:...} can read only runtime.choices, runtime.cwd, job and mode."
        raise InputError(message) from error
    return resolved


def _rewrite_hydra_resolvers(node: Any, launch_time: datetime) -> Any:
    """Return a copy of a config in which `${now:...}` is filled in, and `${hydra:key}` has become `${hydra.key}`."""
    if isinstance(node, dict):
        return {key: _rewrite_hydra_resolvers(value, launch_time) for key, value in node.items()}
    if isinstance(node, list):
        return [_rewrite_hydra_resolvers(value, launch_time) for value in node]
    if isinstance(node, str):
        with_time = _NOW_CALL.sub(lambda match: launch_time.strftime(match[1]), node)
        return _HYDRA_CALL_START.sub("${hydra.", with_time)
    return node
