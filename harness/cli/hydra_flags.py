"""The flags that the harness shares with Hydra's command line, such as --config-dir, --cfg and --info."""

import argparse
import math
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.cli.parser import CommandParser
from solvers.errors import InputError, suggest

if TYPE_CHECKING:
    from harness.config.composer import PrimaryConfig

# Hydra's flags that the harness refuses, each with its spellings and with what to do instead.
_UNSUPPORTED_FLAGS = {
    ("--hydra-help",): "--help lists the flags, groups and keys.",
    ("-sc", "--shell-completion"): "--help lists the groups and keys.",
    ("--experimental-rerun",): "Use `mkcp rerun DIR` on the output folder.",
}
_INFO_TOPICS = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")


def add_config_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say where configs are found: --config-dir, --config-name and --config-path."""
    parser.add_argument(
        "-cd",
        "--config-dir",
        action="append",
        type=Path,
        default=[],
        help="a folder with your own configs, such as experiments and solvers; may be repeated",
    )
    parser.add_argument(
        "-cn", "--config-name", default="config", help="the file in a config folder to start from (default: config)"
    )
    parser.add_argument(
        "-cp", "--config-path", type=Path, help="a config folder whose config.yaml replaces the built-in one"
    )


def config_folders_in(arguments: list[str]) -> list[Path]:
    """Return the config folders that these arguments name, which --help needs before the others are parsed."""
    parser = CommandParser("", "")
    parser.add_argument("-cd", "--config-dir", action="append", type=Path, default=[])
    parser.add_argument("-cp", "--config-path", action="append", type=Path, default=[])
    parser.add_argument("-c", "--cfg", nargs="?")  # or else -c would be taken for an abbreviation of the two above
    options, _ = parser.parse_known_args([word for word in arguments if word not in ("-h", "--help")])
    return [*options.config_path, *options.config_dir]


def add_hydra_flags(parser: argparse.ArgumentParser) -> None:
    """Add all of Hydra's flags except -m. Those that the harness refuses are hidden from --help."""
    parser.add_argument("-r", "--run", action="store_true", help="the opposite of --multirun, and the default")
    add_config_flags(parser)
    parser.add_argument("-c", "--cfg", choices=["job", "hydra", "all"], help="print the jobs' config, and run nothing")
    parser.add_argument("--resolve", action="store_true", help="has no effect, as --cfg always resolves interpolations")
    parser.add_argument("-p", "--package", help="with --cfg, print only this key of the config")
    parser.add_argument(
        "-i",
        "--info",
        nargs="?",
        const="all",
        choices=_INFO_TOPICS,
        help="print how configs are found, and run nothing",
    )
    parser.add_argument("--version", action="store_true", help="print the version and stop")
    for spellings in _UNSUPPORTED_FLAGS:
        parser.add_argument(*spellings, nargs="?", const="yes", help=argparse.SUPPRESS)


def primary_config(options: argparse.Namespace) -> "PrimaryConfig":
    """Return the primary config that --config-name and --config-path choose."""
    from harness.config.composer import PrimaryConfig

    return PrimaryConfig(options.config_name.removesuffix(".yaml"), options.config_path)


def check_hydra_flags(options: argparse.Namespace) -> None:
    """Raise InputError for a flag that the harness does not support, or for flags that do not go together."""
    for spellings, advice in _UNSUPPORTED_FLAGS.items():
        long_flag = spellings[-1]
        attribute = long_flag.removeprefix("--").replace("-", "_")
        if getattr(options, attribute):
            raise InputError(f"The harness does not offer Hydra's {long_flag}. {advice}")
    if options.run and options.multirun:
        raise InputError("--run and --multirun contradict each other. Keep one.")
    if (options.resolve or options.package) and not (options.cfg or options.info):
        raise InputError("--resolve and --package say how to print a config. Add --cfg job.")


def print_version() -> None:
    """Print the installed versions of the harness and of Hydra."""
    print(f"mkcp-harness {metadata.version('mkcp-harness')}, Hydra {metadata.version('hydra-core')}")


def print_configs(options: argparse.Namespace) -> None:
    """Print what --cfg or --info asks for, as one YAML document for each job.

    An experiment with several jobs gets just two documents: what the jobs share, and a list of what each has besides.
    """
    import yaml

    from harness.config.composer import Composer
    from harness.config.matrix import expand_matrix

    composer = Composer(options.config_dir, primary_config(options))
    topic = options.cfg or options.info
    configs = expand_matrix(composer, options.overrides, options.multirun)
    documents = []
    for config in configs:
        document = _document_for_topic(topic, config, composer.folders)
        documents.append(_select_package(document, options.package))
    is_experiment = any(config["hydra"]["choices"].get("experiment") not in (None, "none") for config in configs)
    are_mappings = all(isinstance(document, dict) for document in documents)
    if not (is_experiment and are_mappings and len(documents) > 1):
        print(yaml.safe_dump_all(documents, sort_keys=False, allow_unicode=True), end="")
        return

    shared = _shared_part(documents)
    print(f"# What all {len(documents):,} jobs share")
    print(yaml.safe_dump(shared, sort_keys=False, allow_unicode=True), end="")
    print("---\n# What each job has besides")
    for document in documents:
        own_part = _without(document, shared)
        line = yaml.safe_dump(own_part, sort_keys=False, allow_unicode=True, default_flow_style=True, width=math.inf)
        print(f"- {line}", end="")


def _shared_part(mappings: list[dict[Any, Any]]) -> dict[Any, Any]:
    """Return the keys and values that all of these nested mappings have."""
    shared = {}
    for key, first_value in mappings[0].items():
        if not all(key in mapping for mapping in mappings):
            continue
        values = [mapping[key] for mapping in mappings]
        if all(value == first_value for value in values):
            shared[key] = first_value
        elif all(isinstance(value, dict) for value in values):
            shared_section = _shared_part(values)
            if shared_section:
                shared[key] = shared_section
    return shared


def _without(mapping: dict[Any, Any], shared: dict[Any, Any]) -> dict[Any, Any]:
    """Return what a nested mapping has besides `shared`, which is a part of it."""
    rest = {}
    for key, value in mapping.items():
        if key not in shared:
            rest[key] = value
        elif value != shared[key]:
            rest[key] = _without(value, shared[key])
    return rest


def _document_for_topic(topic: str, config: dict[str, Any], config_folders: list[Path]) -> Any:
    """Return the data that `--cfg TOPIC` or `--info TOPIC` prints for one job, laid out as Hydra would."""
    job = {key: value for key, value in config.items() if key != "hydra"}
    hydra = {
        "runtime": {"choices": config["hydra"]["choices"]},
        "searchpath": [str(folder) for folder in config_folders],
        "run": {"dir": config["output_dir"]},
        "launcher": {"n_jobs": config["jobs"]},
    }
    documents = {
        "job": job,
        "config": job,
        "hydra": {"hydra": hydra},
        "all": {"hydra": hydra} | job,
        "defaults": hydra["runtime"],
        "defaults-tree": hydra["runtime"],
        "searchpath": hydra["searchpath"],
        "plugins": {"launcher": "joblib", "sweeper": "basic"},
    }
    return documents[topic]


def _select_package(document: Any, package: str | None) -> Any:
    """Return the part of a document under the dotted key `package`. None and `_global_` select all of it."""
    if not package or package == "_global_":
        return document
    node = document
    for key in package.split("."):
        known_keys = list(node) if isinstance(node, dict) else []
        if key not in known_keys:
            raise InputError(f"There is no key '{package}'. {suggest(key, known_keys)}")
        node = node[key]
    return node
