"""The text of `python -m harness --help`. Its lists of groups and keys are built from the declarations and configs."""

import itertools
import json
import os
import re
import textwrap
from collections.abc import Sequence
from pathlib import Path

from harness.system.console import printable
from harness.system.resources import CONF, group_options
from solvers.ga.parts import PARTS
from solvers.ga.settings import GeneticSettings
from solvers.runtime.settings import declared_settings

USAGE = """\
python -m harness [-m] [OVERRIDE ...]    run a sweep, then write its report
       python -m harness tune OVERRIDE ...      search for the best settings, and test them
       python -m harness report DIR [DIR ...]   write the report again, of one folder or of several merged
       python -m harness rerun DIR              repeat a folder's runs, and compare the results
       python -m harness export DIR --to ioh    write the trajectories for IOHanalyzer
       python -m harness solve FILE --k K       solve one instance of your own
       python -m harness fetch [SET ...]        download OR-Library or TSPLIB ahead of time"""
DESCRIPTION = """\
Benchmark solvers of the maximum k-coverage problem. Here are three commands to start with:

  python -m harness -m encoding=binary,integer crossover=onepoint,uniform
  python -m harness experiment=paper
  python -m harness -m instances=scp4x solver=ga,greedy,local_search runs=2"""

_LINE_WIDTH = 100
_LABEL_WIDTH = 15  # of the column that holds the names of the groups, including its indent
_EXPERIMENT_LABEL_WIDTH = 20
_SENTENCE_END = re.compile(r"(?<!\bal\.)(?<!\bvs\.)(?<!\.\w\.)(?<=[.?!]) (?=[A-Z`])")


def describe_groups_and_keys(user_folders: Sequence[Path] = ()) -> str:
    """Return the part of the help that lists every config group with its options, and every key with its default.

    The options in the user's config folders are listed too.
    """
    folders = [*user_folders, CONF]
    sections = {
        "experiments (run one with experiment=NAME):": _experiment_lines(folders),
        "parts of the GA (the first of each group is the default):": _part_lines(),
        "other groups and their options:": _other_group_lines(folders),
        "settings of the solvers and their defaults:": _setting_lines(),
        "other keys and their defaults:": _other_key_lines(),
    }
    return "\n\n".join("\n".join([heading, *lines]) for heading, lines in sections.items())


def _group_label(group: str) -> str:
    """Return the config group's name as an indented label, padded to the width of the help's first column."""
    return f"  {group}:".ljust(_LABEL_WIDTH)


def _part_lines() -> list[str]:
    """Return a line for each built-in part of the GA, with its description and the defaults of its options."""
    lines = []
    for role, parts in PARTS.items():
        for index, part in enumerate(parts.values()):
            label = _group_label(role) if index == 0 else " " * _LABEL_WIDTH
            options = "".join(f"; {role}.{name}={option.default}" for name, option in part.options.items())
            lines.append(f"{label}{part.name}: {part.description}{options}")
    return lines


def _experiment_lines(folders: Sequence[Path]) -> list[str]:
    """Return the name and the wrapped description of each experiment. The first folder that has a name counts."""
    names = group_options(folders)["experiment"]
    lines = []
    for name in names:
        paths = (folder / "experiment" / f"{name}.yaml" for folder in folders)
        description = _opening_comment(next(path for path in paths if os.path.lexists(path)))
        label = f"  {name}:".ljust(_EXPERIMENT_LABEL_WIDTH - 1) + " "
        indent = " " * _EXPERIMENT_LABEL_WIDTH
        text = description or "(a comment at the top of its file would describe it here)"
        lines.append(textwrap.fill(text, _LINE_WIDTH, initial_indent=label, subsequent_indent=indent))
    return lines


def _opening_comment(path: Path) -> str:
    """Return the first sentence of the comment at the top of a YAML file, without Hydra's `# @package`, or else ""."""
    try:
        lines = path.read_text(encoding="utf-8-sig", errors="replace").strip().splitlines()
    except OSError:
        return ""
    comment_lines = itertools.takewhile(lambda line: line.startswith("#") or line.strip() in ("", "---"), lines)
    texts = [line.strip("#- \t") for line in comment_lines]
    comment = " ".join(text for text in texts if text and not text.startswith("@package"))
    return printable(_SENTENCE_END.split(comment)[0])


def _other_group_lines(folders: Sequence[Path]) -> list[str]:
    """Return the wrapped list of options of each config group that is neither a part of the GA nor `experiment`."""
    indent = " " * _LABEL_WIDTH
    lines = []
    for group, options in group_options(folders).items():
        if group not in PARTS and group != "experiment":
            text = ", ".join(options)
            if group == "instances":
                text += "; or a published instance such as scp41, or the path of a file"
            lines.append(textwrap.fill(text, _LINE_WIDTH, initial_indent=_group_label(group), subsequent_indent=indent))
    return lines


def _setting_lines() -> list[str]:
    """Return a line in the style of config.yaml for each setting of the GA that declares a help text."""
    lines = []
    for declaration in declared_settings(GeneticSettings):
        if declaration.help:
            key = declaration.config_key.removesuffix(".name")
            default = json.dumps(declaration.default).strip('"')
            lines.append(f"  {key}: {default} # {declaration.help}")
    return lines


def _other_key_lines() -> list[str]:
    """Return the lines of config.yaml with their comments, except for the keys that `_setting_lines` describes."""
    described_keys = {declaration.config_key for declaration in declared_settings(GeneticSettings) if declaration.help}
    config_text = (CONF / "config.yaml").read_text(encoding="utf-8")
    _defaults_list, keys_text = config_text.split("\n\n", 1)
    lines = [line for line in keys_text.splitlines() if line.partition(":")[0] not in described_keys]
    return [textwrap.indent(line, "  ") for line in lines]
