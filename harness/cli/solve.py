"""`python -m harness solve FILE --k K`: solve one instance of one's own."""

import dataclasses
import json
from pathlib import Path
from typing import TYPE_CHECKING

from harness.cli.parser import Parser
from harness.instances.formats.options import ReadOptions
from harness.system.console import counted, notice, printable

if TYPE_CHECKING:
    from harness.answer.solution import Solution

_UNCOVERED_SHOWN = 30


def run(arguments: list[str]) -> int:
    parser = Parser("solve", "Choose the k sets that cover the most. docs/formats.md describes the files.")
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("-k", "--k", type=int, required=True, help="how many sets to choose")
    parser.add_argument("--solver", default="local_search", help="local_search (the default), greedy, exact or ga")
    parser.add_argument("--time-limit", type=float, help="CPU seconds; default: 2 for local_search, 60 for exact")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--json", action="store_true", help="print the answer as JSON")
    reading = parser.add_argument_group("how to read FILE (worked out where not given)")
    for name in ReadOptions.names():
        about = ReadOptions.__dataclass_fields__[name].metadata
        help_text = about["help"] + (f": {', '.join(about['choices'])}" if about["choices"] else "")
        reading.add_argument(f"--{name.replace('_', '-')}", type=float if name == "radius" else str, help=help_text)
    options = parser.parse(arguments)

    from harness.answer.solution import solve_instance
    from harness.instances.formats.reader import read_instance

    how_to_read = ReadOptions(**{name: getattr(options, name) for name in ReadOptions.names()}, spelling="--{} ")
    instance, how = read_instance(options.file.expanduser(), how_to_read)
    notice(how)
    solution = solve_instance(instance, options.k, options.solver, options.time_limit, options.seed, notice)
    as_json = dataclasses.asdict(solution) | {"share": solution.share, "gap": solution.gap} if options.json else None
    print(json.dumps(as_json) if as_json else _describe(solution))
    return 0


def _amount(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.12g}"


def _describe(solution: "Solution") -> str:
    from tabulate import tabulate

    rows, covered = [], 0.0
    for name, gain in zip(solution.columns, solution.gains, strict=True):
        covered += gain
        rows.append((printable(str(name)), _amount(gain), f"{covered / solution.total if solution.total else 1:.1%}"))
    lines = [
        tabulate(rows, ["Set", "Adds", "Covered"], disable_numparse=True, colalign=("left", "right", "right")),
        "",
        f"Covered: {_amount(solution.objective)} of {_amount(solution.total)} ({solution.share:.2%}).",
        f"Upper bound: {_amount(solution.upper_bound)}, a gap of {solution.gap:.2%}. "
        + ("This is optimal." if solution.optimal else "Not proven optimal."),
    ]
    if idle := solution.gains.count(0):
        lines.append(f"The first {solution.k - idle} alone cover as much.")
    left = ", ".join(printable(str(name)) for name in solution.uncovered[:_UNCOVERED_SHOWN])
    more = ", ... (--json lists all)" if len(solution.uncovered) > _UNCOVERED_SHOWN else ""
    lines.append(f"Left uncovered: {counted(len(solution.uncovered), 'element')}{': ' if left else '.'}{left}{more}")
    return "\n".join(lines)
