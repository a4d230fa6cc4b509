"""Resolving a config's interpolations, those of Hydra's own resolvers included."""

import re
from datetime import datetime
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from harness.config.composer import Config
from solvers.errors import InputError

_NOW = re.compile(r"""\$\{now:\s*['"]?([^${}'"]*)['"]?\s*\}""")
_HYDRA = re.compile(r"\$\{hydra:\s*")


def resolved(config: Config, launched: datetime) -> Config:
    """`${now:...}` is the time of the launch in every job, and `${hydra:...}` reads the config's `hydra` node."""
    if "${" not in repr(config):
        return config

    def rewritten(node: Any) -> Any:
        if isinstance(node, dict):
            return {key: rewritten(value) for key, value in node.items()}
        if isinstance(node, list):
            return [rewritten(value) for value in node]
        if isinstance(node, str):
            return _HYDRA.sub("${hydra.", _NOW.sub(lambda match: launched.strftime(match[1]), node))
        return node

    try:
        result: Any = OmegaConf.to_container(OmegaConf.create(rewritten(config)), resolve=True)
    except OmegaConfBaseException as error:
        cause = str(error).splitlines()[0]
        offered = " Of hydra there are runtime.choices, runtime.cwd, job and mode." if "'hydra." in cause else ""
        raise InputError(f"Cannot resolve the config: {cause}. Fix that ${{...}}.{offered}") from error
    return result
