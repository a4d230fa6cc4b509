"""The flags of Hydra's command line, beyond -m and --config-dir."""

import argparse
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from solvers.errors import InputError, suggest

if TYPE_CHECKING:
    from harness.config.composer import Primary

_NOT_OFFERED = {
    ("--hydra-help",): "--help lists the flags, groups and keys.",
    ("-sc", "--shell-completion"): "--help lists the groups and keys.",
    ("--experimental-rerun",): "Use `mkcp rerun DIR` on the output folder.",
}
_INFO = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")


def add_primary_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-cn", "--config-name", default="config", help="start from this file of a config folder")
    parser.add_argument("-cp", "--config-path", type=Path, help="a config folder whose config.yaml replaces ours")


def add_hydra_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-r", "--run", action="store_true", help="run one job; the default")
    add_primary_flags(parser)
    parser.add_argument("-c", "--cfg", choices=["job", "hydra", "all"], help="print each job's config and stop")
    parser.add_argument("--resolve", action="store_true", help="with --cfg, which always resolves interpolations")
    parser.add_argument("-p", "--package", help="with --cfg, print just this key")
    parser.add_argument("-i", "--info", nargs="?", const="all", choices=_INFO, help="print how configs are found")
    parser.add_argument("--version", action="store_true", help="print the version and stop")
    for flags in _NOT_OFFERED:
        parser.add_argument(*flags, nargs="?", const="yes", help=argparse.SUPPRESS)


def primary_of(options: argparse.Namespace) -> "Primary":
    from harness.config.composer import Primary

    return Primary(options.config_name.removesuffix(".yaml"), options.config_path)


def answered_by_flags(options: argparse.Namespace) -> bool:
    """Print what a flag asks for in place of a sweep, if one does."""
    for flags, our_way in _NOT_OFFERED.items():
        if getattr(options, flags[-1][2:].replace("-", "_")):
            raise InputError(f"The harness does not offer Hydra's {flags[-1]}. {our_way}")
    if options.run and options.multirun:
        raise InputError("--run and --multirun contradict each other. Keep one.")
    if (options.resolve or options.package) and not (options.cfg or options.info):
        raise InputError("--resolve and --package say how to print a config. Add --cfg job.")
    if options.version:
        print(f"mkcp-harness {metadata.version('mkcp-harness')}, Hydra {metadata.version('hydra-core')}")
    elif options.cfg or options.info:
        _print_configs(options)
    return bool(options.version or options.cfg or options.info)


def _print_configs(options: argparse.Namespace) -> None:
    import yaml

    from harness.config.composer import Composer
    from harness.config.matrix import expand

    composer = Composer(options.config_dir, primary_of(options))
    documents = []
    for config in expand(composer, options.overrides, options.multirun):
        hydra = {"runtime": {"choices": config.pop("hydra")["choices"]}, "searchpath": list(map(str, composer.folders))}
        hydra |= {"run": {"dir": config["output_dir"]}, "launcher": {"n_jobs": config["jobs"]}}
        parts = {
            "job": config,
            "config": config,
            "hydra": {"hydra": hydra},
            "all": {"hydra": hydra} | config,
            "searchpath": hydra["searchpath"],
            "plugins": {"launcher": "joblib", "sweeper": "basic"},
        }
        documents.append(_at(parts.get(options.cfg or options.info, hydra["runtime"]), options.package))
    print(yaml.safe_dump_all(documents, sort_keys=False, allow_unicode=True), end="")


def _at(node: Any, package: str | None) -> Any:
    for key in package.split(".") if package and package != "_global_" else ():
        if not isinstance(node, dict) or key not in node:
            raise InputError(f"There is no key '{package}'. {suggest(key, node if isinstance(node, dict) else [])}")
        node = node[key]
    return node
