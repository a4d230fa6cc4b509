"""Compose configs from YAML files with Hydra, but without its global state, its logging or its change of folder.

Hydra's public API cannot be used without those, and is slow, so this module calls Hydra's internals.
"""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from hydra._internal import defaults_list
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import CachingConfigRepository, ConfigRepository
from hydra._internal.utils import create_config_search_path
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.utils import setup_globals
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from harness.config.function_plugins import Plugins, config_for_function, index_plugins
from harness.config.hydra_keys import SUBMITIT_LAUNCHER, check_hydra_choice, check_hydra_sections
from harness.config.text_values import restore_text
from harness.system.resources import CONF, group_options
from solvers.errors import InputError, check_choice
from solvers.usercode.bundle import Bundle

Config = dict[str, Any]
SEARCH_PATH_FILE = "config_dirs.txt"  # a file in a config folder that lists the other config folders that it needs
_DEFAULT_CONFIG_NAME = "config"


class PrimaryConfig(NamedTuple):
    """The file from which composition starts, as Hydra's --config-name and --config-path choose it."""

    name: str = _DEFAULT_CONFIG_NAME  # without .yaml
    folder: Path | None = None


class _ConfigFileCache(CachingConfigRepository):
    """Hydra's cache of loaded YAML files, adapted to the harness.

    It records the files that it reads, restores the text values in users' files, and takes Hydra's own groups out of
    the defaults lists. It reads config.yaml only from `primary_folder`, so that a file of that name in another config
    folder does not hide the built-in one.
    """

    def __init__(self, delegate: Any, primary_folder: Path) -> None:
        super().__init__(delegate)
        self._primary_repository = ConfigRepository(create_config_search_path(str(primary_folder)))
        self._seen_config_paths: set[str] = set()
        self.files: dict[Path, bytes] = {}  # the content of each file that has been read

    def load_config(self, config_path: str) -> Any:
        """Return Hydra's ConfigResult for a path such as `solver/ga`, or None if there is no such file."""
        if config_path.removesuffix(".yaml") == _DEFAULT_CONFIG_NAME:
            if _DEFAULT_CONFIG_NAME not in self.cache:
                self.cache[_DEFAULT_CONFIG_NAME] = self._primary_repository.load_config(config_path)
            loaded = self.cache[_DEFAULT_CONFIG_NAME]
        else:
            loaded = super().load_config(config_path)
        if not loaded:
            return None
        if config_path not in self._seen_config_paths:
            self._seen_config_paths.add(config_path)
            self._record_file_and_restore_text(loaded, config_path)
        _remove_hydra_groups(loaded)
        return loaded

    def _record_file_and_restore_text(self, loaded: Any, config_path: str) -> None:
        """Keep the content of a loaded file. If it is a user's file, undo YAML's reading of text as numbers."""
        path = Path(loaded.path.removeprefix("file://"), f"{config_path.removesuffix('.yaml')}.yaml")
        if not path.is_file():
            return
        self.files[path] = path.read_bytes()
        is_built_in = CONF in path.parents
        if not is_built_in:
            restore_text(loaded.config, self.files[path].decode(), _package_of(loaded, config_path))


def _package_of(loaded: Any, config_path: str) -> str:
    """Return the dotted key under which a loaded file's content goes in the config, or "" for the top level."""
    group = config_path.rpartition("/")[0]
    default_package = "_global_" if group == "experiment" else group.replace("/", ".")
    package = loaded.header.get("package") or default_package
    return package.removeprefix("_global_").lstrip(".")


def _remove_hydra_groups(loaded: Any) -> None:
    """Check and remove entries such as `hydra/launcher: basic` in a loaded file's defaults list.

    A choice of launcher that changes how the sweep runs is kept as a key under `hydra` in the file's config.
    """
    for entry in list(loaded.defaults_list):
        group = (getattr(entry, "group", None) or "").lstrip("/")
        if not group.startswith("hydra/"):
            continue
        check_hydra_choice(group, entry.value)
        loaded.defaults_list.remove(entry)
        if group == "hydra/launcher" and entry.value == "basic":
            OmegaConf.update(loaded.config, "hydra.launcher.n_jobs", 1, force_add=True)
        if group == "hydra/launcher" and entry.value == SUBMITIT_LAUNCHER:
            OmegaConf.update(loaded.config, "hydra.uses_submitit", True, force_add=True)


@contextmanager
def _without_needless_interpolation_maps() -> Iterator[None]:
    """Keep Hydra from preparing to resolve the defaults list of each file that has none, which halves its work."""
    create_map = defaults_list._create_interpolation_map

    def create_map_if_needed(overrides: Any, entries: list[Any], self_added: bool) -> Any:
        """Return Hydra's map for resolving the entries of a defaults list, or None if there are no entries."""
        return create_map(overrides, entries, self_added) if entries else None

    defaults_list._create_interpolation_map = create_map_if_needed  # type: ignore[assignment]
    try:
        yield
    finally:
        defaults_list._create_interpolation_map = create_map


def _search_folders(config_dirs: Sequence[Path], primary: PrimaryConfig) -> list[Path]:
    """Return the folders in which to look for configs: those that the user names, those they need, and then CONF."""
    named_folders = [primary.folder, *config_dirs] if primary.folder else list(config_dirs)
    for folder in named_folders:
        if not folder.is_dir():
            raise InputError(f"There is no folder {folder}. Check --config-dir or --config-path.")
    needed_folders = [needed for folder in named_folders for needed in _folders_needed_by(folder)]
    user_folders = dict.fromkeys(folder.resolve() for folder in [*named_folders, *needed_folders])
    return [*user_folders, CONF]


def _folders_needed_by(folder: Path) -> list[Path]:
    """Return the existing folders that a config folder lists in its SEARCH_PATH_FILE."""
    listing = folder / SEARCH_PATH_FILE
    if not listing.is_file():
        return []
    lines = listing.read_text(encoding="utf-8", errors="replace").splitlines()
    return [folder / line for line in lines if line and (folder / line).is_dir()]


def _check_primary_exists(name: str, folders: Sequence[Path]) -> None:
    """Raise InputError unless one of the folders has a YAML file for the primary config of this name."""
    names = {path.stem for folder in folders for path in folder.glob("*.yaml")}
    if any((folder / f"{name}.yaml").is_file() for folder in folders):  # the name may lead into a subfolder
        names.add(name)
    check_choice("config", name, sorted(names))


class Composer:
    """Composes a config for any choice of one option in each config group, and caches what it reads for one launch.

    `config_dirs` are the user's config folders, which are searched before the built-in one. `plugins` are functions
    passed from Python, each of which becomes one more option of its group.
    """

    def __init__(
        self, config_dirs: Sequence[Path], primary: PrimaryConfig | None = None, plugins: Plugins | None = None
    ) -> None:
        """Find the options of each config group, check that the primary config exists, and set up Hydra's loader."""
        self.primary = primary or PrimaryConfig()
        self.plugins = plugins
        self.folders = _search_folders(config_dirs, self.primary)  # the built-in folder is the last
        self.options = group_options(self.folders)  # the names of the options of each config group
        self.plugin_functions = index_plugins(plugins)
        for group, name in self.plugin_functions:
            if name in self.options[group]:
                raise InputError(f"There is a {group} named '{name}' already. Give your function another name.")
            self.options[group].append(name)
        _check_primary_exists(self.primary.name, self.folders)

        # user_code.py fills these two, so that a user's code is read once and all jobs share it.
        self.bundle_cache: dict[tuple[Path, ...], tuple[Bundle, list[Path]]] = {}
        self.function_plugin_cache: dict[tuple[str, str], Any] = {}
        self._config_cache: dict[tuple[tuple[str, Any], ...], Config] = {}

        setup_globals()
        search_path = create_config_search_path(str(CONF))
        for folder in self.user_folders:
            search_path.prepend("command-line", f"file://{folder}", anchor="main")
        self._loader = ConfigLoaderImpl(search_path)

        primary_folder = self.primary.folder
        has_default_name = self.primary.name == _DEFAULT_CONFIG_NAME
        replaces_built_in = primary_folder and has_default_name and (primary_folder / "config.yaml").is_file()
        self._repository = _ConfigFileCache(self._loader.repository, self.folders[0] if replaces_built_in else CONF)
        # A user's primary config may leave out keys. The built-in one then supplies them.
        self._built_in_composer = Composer([]) if replaces_built_in or not has_default_name else None

    @property
    def user_folders(self) -> list[Path]:
        """The config folders without the built-in one."""
        return self.folders[:-1]

    @property
    def files(self) -> dict[Path, bytes]:
        """The content of each YAML file that has been composed so far, as it was when it was read."""
        return self._repository.files

    @property
    def file_bundles(self) -> list[Bundle]:
        """The bundles of users' code that have been read from files so far."""
        return [bundle for bundle, _ in self.bundle_cache.values()]

    @property
    def defaults(self) -> Config:
        """The built-in config with no overrides, on which a deleted or missing key falls back."""
        return self._built_in_composer.defaults if self._built_in_composer else self.compose({})

    def compose(self, choices: Mapping[str, Any]) -> Config:
        """Return the config in which each group in `choices` has the given option. Interpolations are not resolved.

        The result is cached, so the caller must not change it. Its `hydra` section has three entries:

        - `set` holds what the files set under `hydra`.
        - `listed` maps each group in the defaults lists to its key there, such as `experiment@_global_`.
        - `choices` maps each group to the option that was chosen for it.
        """
        for group, option in choices.items():
            self._check_option(group, option)
        cache_key = tuple(sorted(choices.items()))
        if cache_key not in self._config_cache:
            self._config_cache[cache_key] = self._compose_uncached(choices)
        return self._config_cache[cache_key]

    def option_file(self, group: str, option: str) -> Path:
        """Return the YAML file that defines an option of a config group."""
        paths = (folder / group / f"{option}.yaml" for folder in self.folders)
        return next(path for path in paths if path.exists())

    def _check_option(self, group: str, option: Any) -> None:
        """Raise InputError unless the group has this option. The user may have forgotten to name their folder."""
        try:
            check_choice(group, option, self.options[group])
        except InputError as error:
            if group == "experiment" and not self.user_folders:
                raise InputError(f"{error} For an experiment of your own, add --config-dir FOLDER.") from None
            raise

    def _compose_uncached(self, choices: Mapping[str, Any]) -> Config:
        """Compose the config for these options of the groups, whether they are YAML files or Python functions."""
        function_choices = {group: name for group, name in choices.items() if (group, name) in self.plugin_functions}
        file_choices = {group: option for group, option in choices.items() if group not in function_choices}
        config = self._compose_files(file_choices)
        for group, name in function_choices.items():
            config[group] = config_for_function(self.plugin_functions[group, name])
            config["hydra"]["choices"][group] = name

        uses_submitit = config["hydra"]["set"].pop("uses_submitit", False)
        if uses_submitit and "cluster" not in choices:
            config["cluster"] = yaml.safe_load(self.option_file("cluster", "slurm").read_text(encoding="utf-8"))
        if self._built_in_composer:
            for key, default in self.defaults.items():
                config.setdefault(key, default)
        return config

    def _compose_files(self, choices: Mapping[str, Any]) -> Config:
        """Have Hydra compose the YAML files of these choices, and add the `hydra` section that `compose` describes."""
        overrides = self._group_overrides(choices)
        try:
            with warnings.catch_warnings(), _without_needless_interpolation_maps():
                warnings.simplefilter("ignore")
                parsed = OverridesParser.create().parse_overrides(overrides)
                # Hydra's usual route adds its own node and makes a new repository each time: four fifths of the cost.
                defaults = defaults_list.create_defaults_list(
                    self._repository, self.primary.name, parsed, prepend_hydra=False, skip_missing=False
                )
                composed = self._loader._compose_config_from_defaults_list(defaults.defaults, self._repository)
        except InputError:
            raise
        except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, OSError, TypeError) as error:
            raise _composition_error(choices, error) from error

        config: Any = OmegaConf.to_container(composed)
        check_hydra_sections(config.get("hydra") or {})
        known_choices = defaults.overrides.known_choices
        config["hydra"] = {
            "set": config.get("hydra") or {},
            "listed": {key.partition("@")[0]: key for key in known_choices},
            "choices": {key.partition("@")[0]: option for key, option in known_choices.items()},
        }
        return config

    def _group_overrides(self, choices: Mapping[str, Any]) -> list[str]:
        """Return the overrides that make Hydra take these choices. A group not in the defaults list is added with +."""
        if not choices:
            return []
        listed_keys = self.compose({})["hydra"]["listed"]
        if "experiment" in choices and "instances" not in listed_keys:
            choices = {"instances": "demo", **choices}  # built-in experiments override this group, so it must be there
        overrides = []
        for group, option in choices.items():
            appending_key = "+experiment@_global_" if group == "experiment" else f"+{group}"
            overrides.append(f"{listed_keys.get(group) or appending_key}='{option}'")
        return overrides


def _composition_error(choices: Mapping[str, Any], error: Exception) -> InputError:
    """Return the error for a failed composition, with Hydra's explanation on one line and without its search path."""
    explanation = str(error) or str(error.__cause__)
    explanation = explanation.split("Config search path")[0]
    cause = " ".join(explanation.split()).rstrip(".")
    chosen = " ".join(f"{group}={option}" for group, option in choices.items())
    return InputError(f"Cannot compose {chosen or 'the config'}: {cause}. Fix that file.")
