"""Hydra's composition, without its global state, its logging or its change of folder."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import CachingConfigRepository
from hydra._internal.defaults_list import create_defaults_list
from hydra._internal.utils import create_config_search_path
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.utils import setup_globals
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from harness.system.resources import CONF, group_options
from solvers.errors import InputError, check_choice

Config = dict[str, Any]


class Composer:
    def __init__(self, config_dirs: Sequence[Path]) -> None:
        for folder in config_dirs:
            if not folder.is_dir():
                raise InputError(f"There is no folder {folder}. Check --config-dir.")
        self.folders = [*(folder.resolve() for folder in config_dirs), CONF]
        self.options = group_options(self.folders)
        self._composed: dict[Any, Config] = {}
        setup_globals()
        search_path = create_config_search_path(str(CONF))
        for folder in self.folders[:-1]:
            search_path.prepend("command-line", f"file://{folder}", anchor="main")
        self._loader = ConfigLoaderImpl(search_path)
        self._repository = CachingConfigRepository(self._loader.repository)

    def compose(self, choices: Mapping[str, Any]) -> Config:
        """The config for one option of each named group, with interpolations left in. Do not change it.

        Hydra's own node is cut down to `sweeper_params` and the `choices` made.
        """
        for group, option in choices.items():
            check_choice(group, option, self.options[group])
        key = tuple(sorted(choices.items()))
        if key not in self._composed:
            self._composed[key] = self._load(choices)
        return self._composed[key]

    def file_of(self, group: str, option: str) -> Path:
        return next(path for folder in self.folders if (path := folder / group / f"{option}.yaml").exists())

    def _load(self, choices: Mapping[str, Any]) -> Config:
        overrides = [
            f"{group}{'@_global_' if group == 'experiment' else ''}='{option}'" for group, option in choices.items()
        ]
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                parsed = OverridesParser.create().parse_overrides(overrides)
                # Hydra's own node and a new repository each time would be four fifths of the cost.
                defaults = create_defaults_list(self._repository, "config", parsed, False, skip_missing=False)
                composed = self._loader._compose_config_from_defaults_list(defaults.defaults, self._repository)
                sweeper_params = OmegaConf.select(composed, "hydra.sweeper.params")
        except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, OSError, TypeError) as error:
            cause = " ".join(str(str(error) or error.__cause__).split("Config search path")[0].split())
            chosen = " ".join(f"{group}={option}" for group, option in choices.items())
            raise InputError(
                f"Cannot compose {chosen or 'the config'}: {cause.rstrip('.')}. Mend that file."
            ) from error
        config: Any = OmegaConf.to_container(composed)
        config["hydra"] = {
            "sweeper_params": sweeper_params and OmegaConf.to_container(sweeper_params),
            "choices": defaults.overrides.known_choices,
        }
        return config
