"""Hydra's composition, without its global state, its logging or its change of folder."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import CachingConfigRepository, ConfigRepository
from hydra._internal.defaults_list import create_defaults_list
from hydra._internal.utils import create_config_search_path
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.utils import setup_globals
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from harness.config.function_plugins import Plugins, by_group_and_name, node_of
from harness.config.hydra_keys import SUBMITIT, check_choice_of
from harness.config.text_values import restore_text
from harness.system.resources import CONF, group_options
from solvers.errors import InputError, check_choice
from solvers.usercode.bundle import Bundle

Config = dict[str, Any]
SEARCH_PATH = "config_dirs.txt"  # in a config folder, it lists others that this one needs
OURS = "config"


class Primary(NamedTuple):
    """Hydra's --config-name and --config-path."""

    name: str = OURS
    folder: Path | None = None


class _Repository(CachingConfigRepository):
    """Leaves out Hydra's own groups, and takes `config` from the one folder that may hold it."""

    def __init__(self, delegate: Any, primary_folder: Path) -> None:
        super().__init__(delegate)
        self._primary = ConfigRepository(create_config_search_path(str(primary_folder)))
        self._restored: set[str] = set()
        self.files: dict[Path, bytes] = {}

    def load_config(self, config_path: str) -> Any:
        is_primary = config_path.removesuffix(".yaml") == OURS
        if is_primary and OURS not in self.cache:
            self.cache[OURS] = self._primary.load_config(config_path)
        result: Any = self.cache[OURS] if is_primary else super().load_config(config_path)
        if result and config_path not in self._restored:
            self._restored.add(config_path)
            path = Path(result.path.removeprefix("file://"), f"{config_path.removesuffix('.yaml')}.yaml")
            if path.is_file():
                self.files[path] = path.read_bytes()
                if CONF not in path.parents:
                    _restore_text(result, config_path, self.files[path].decode())
        for default in list(result.defaults_list) if result else ():
            if (group := (getattr(default, "group", None) or "").lstrip("/")).startswith("hydra/"):
                check_choice_of(group, default.value)
                result.defaults_list.remove(default)
                if (group, default.value) == ("hydra/launcher", "basic"):
                    OmegaConf.update(result.config, "hydra.launcher.n_jobs", 1, force_add=True)
                if (group, default.value) == ("hydra/launcher", SUBMITIT):
                    OmegaConf.update(result.config, "hydra.uses_submitit", True, force_add=True)
        return result


def _restore_text(result: Any, config_path: str, source: str) -> None:
    group = config_path.rpartition("/")[0]
    package = result.header.get("package") or ("_global_" if group == "experiment" else group.replace("/", "."))
    restore_text(result.config, source, package.removeprefix("_global_").lstrip("."))


def _listed_in(path: Path) -> list[Path]:
    lines = path.read_text(encoding="utf-8", errors="replace").splitlines() if path.is_file() else []
    return [path.parent / line for line in lines if line and (path.parent / line).is_dir()]


class Composer:
    def __init__(
        self, config_dirs: Sequence[Path], primary: Primary | None = None, plugins: Plugins | None = None
    ) -> None:
        self.primary = primary = primary or Primary()
        self.plugins = plugins
        config_dirs = [*([primary.folder] if primary.folder else []), *config_dirs]
        for folder in config_dirs:
            if not folder.is_dir():
                raise InputError(f"There is no folder {folder}. Check --config-dir or --config-path.")
        further = [one for folder in config_dirs for one in _listed_in(folder / SEARCH_PATH)]
        self.folders = [*dict.fromkeys(folder.resolve() for folder in [*config_dirs, *further]), CONF]
        self.options, self.given = group_options(self.folders), by_group_and_name(plugins)
        for group, name in self.given:
            if name in self.options[group]:
                raise InputError(f"There is a {group} named '{name}' already. Give your function another name.")
            self.options[group].append(name)
        check_choice(
            "config",
            primary.name,
            sorted(
                {one.stem for at in self.folders for one in at.glob("*.yaml")}
                | {primary.name for at in self.folders if (at / f"{primary.name}.yaml").is_file()}
            ),
        )
        self._composed: dict[Any, Config] = {}
        self.bundles: dict[Any, Any] = {}  # of users' files, read once a launch
        setup_globals()
        search_path = create_config_search_path(str(CONF))
        for folder in self.folders[:-1]:
            search_path.prepend("command-line", f"file://{folder}", anchor="main")
        self._loader = ConfigLoaderImpl(search_path)
        replaces_ours = primary.folder and primary.name == OURS and (primary.folder / "config.yaml").is_file()
        self._repository = _Repository(self._loader.repository, self.folders[0] if replaces_ours else CONF)
        self._ours = Composer([]) if replaces_ours or primary.name != OURS else None

    @property
    def files(self) -> dict[Path, bytes]:
        """The YAML files that were composed so far, as they were read."""
        return self._repository.files

    @property
    def bundles_of_files(self) -> list[Bundle]:
        return [one[0] for one in self.bundles.values() if isinstance(one, tuple)]

    @property
    def defaults(self) -> Config:
        """Our own config as it stands: what a deleted or missing key falls back on."""
        return self._ours.defaults if self._ours else self.compose({})

    def compose(self, choices: Mapping[str, Any]) -> Config:
        """The config for one option of each named group, with interpolations left in. Do not change it.

        Under `hydra` are what files `set` there, the groups `listed` in defaults, and the `choices` made.
        """
        for group, option in choices.items():
            check_choice(group, option, self.options[group])
        key = tuple(sorted(choices.items()))
        if key not in self._composed:
            functions = {group: name for group, name in choices.items() if (group, name) in self.given}
            config = self._load({group: option for group, option in choices.items() if group not in functions})
            config |= {group: node_of(self.given[group, name]) for group, name in functions.items()}
            config["hydra"]["choices"] |= functions
            if config["hydra"]["set"].pop("uses_submitit", False) and "cluster" not in choices:
                config["cluster"] = yaml.safe_load(self.file_of("cluster", "slurm").read_text(encoding="utf-8"))
            self._composed[key] = config | {
                name: value for name, value in (self.defaults if self._ours else {}).items() if name not in config
            }
        return self._composed[key]

    def file_of(self, group: str, option: str) -> Path:
        return next(path for folder in self.folders if (path := folder / group / f"{option}.yaml").exists())

    def _overrides(self, choices: Mapping[str, Any]) -> list[str]:
        """A group that the primary config does not list is appended to it."""
        listed = self.compose({})["hydra"]["listed"] if choices else {}
        if "experiment" in choices and "instances" not in listed:  # ours override it
            choices = {"instances": "demo", **choices}
        appended = {group: f"+{group}" for group in choices} | {"experiment": "+experiment@_global_"}
        return [f"{listed.get(group) or appended[group]}='{option}'" for group, option in choices.items()]

    def _load(self, choices: Mapping[str, Any]) -> Config:
        overrides = self._overrides(choices)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                parsed = OverridesParser.create().parse_overrides(overrides)
                # Hydra's own node and a new repository each time would be four fifths of the cost.
                defaults = create_defaults_list(self._repository, self.primary.name, parsed, False, skip_missing=False)
                composed = self._loader._compose_config_from_defaults_list(defaults.defaults, self._repository)
        except InputError:
            raise
        except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, OSError, TypeError) as error:
            cause = " ".join(str(str(error) or error.__cause__).split("Config search path")[0].split())
            chosen = " ".join(f"{group}={option}" for group, option in choices.items())
            raise InputError(f"Cannot compose {chosen or 'the config'}: {cause.rstrip('.')}. Fix that file.") from error
        config: Any = OmegaConf.to_container(composed)
        made = defaults.overrides.known_choices
        config["hydra"] = {
            "set": config.get("hydra") or {},
            "listed": {key.partition("@")[0]: key for key in made},
            "choices": {key.partition("@")[0]: option for key, option in made.items()},
        }
        return config
