"""`python -m harness solve FILE --k K`: solve one instance of one's own."""

import json
import signal
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.cli.interrupts import finishing
from harness.cli.parser import Parser
from harness.readers.options import ReadOptions
from harness.system.console import counted, join_names, notice

if TYPE_CHECKING:
    from harness.answer.solution import Solution

_UNCOVERED_SHOWN = 30
_SPELLING = "--{} "


def _parser() -> Parser:
    parser = Parser(
        "solve", "Choose the sets that cover the most. See docs/questions.md, and docs/formats.md for files."
    )
    parser.add_argument("file", type=Path, metavar="FILE")
    asking = parser.add_argument_group("the question")
    asking.add_argument("-k", "--k", help="how many sets to choose; A..B gives an answer for each")
    for name, about in {
        "keep": "a set that must be chosen",
        "exclude": "a set that may not be",
        "only": "a set of a plan to score",
    }.items():
        asking.add_argument(f"--{name}", action="append", metavar="NAME", help=f"{about}; may be repeated")
    asking.add_argument("--budget", type=float, help="the most that the sets may cost; needs --costs")
    asking.add_argument("--target", metavar="SHARE", help="the fewest sets, or the least cost, that cover 0.95 or 95%%")
    parser.add_argument("--solver", default="auto", help="auto (the default), exact, greedy, local_search or ga")
    parser.add_argument(
        "--time-limit", type=float, help="CPU seconds, for each k of a range; default: 2, or 60 for exact"
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--json", action="store_true", help="print the answer as JSON")
    parser.add_argument("-o", "--output-dir", type=Path, help="write chosen.csv, elements.csv and report.html here")
    reading = parser.add_argument_group("how to read FILE (worked out where not given)")
    for name in ReadOptions.names():
        kind: Any = (
            {"action": "store_const", "const": True}
            if name == "strict"
            else {"type": float if name == "radius" else str}
        )
        reading.add_argument(f"--{name.replace('_', '-')}", help=_help(name), **kind)
    return parser


def _help(option: str) -> str:
    about = ReadOptions.__dataclass_fields__[option].metadata
    return about["help"] + (f": {', '.join(about['choices'])}" if about["choices"] else "")


def run(arguments: list[str]) -> int:
    options = _parser().parse(arguments)

    from harness.answer.question import build_question
    from harness.answer.solve import answer_question
    from harness.answer.solver_runner import SolverRunner
    from harness.readers.reader import read_instance

    runner = SolverRunner(options.solver, options.time_limit, options.seed, notice)
    how_to_read = ReadOptions(**{name: getattr(options, name) for name in ReadOptions.names()}, spelling=_SPELLING)
    instance, how = read_instance(options.file.expanduser(), how_to_read)
    notice(how)
    asked = {name: getattr(options, name) for name in ("k", "keep", "exclude", "only", "budget", "target")}
    question = build_question(instance, notice, _SPELLING, **asked)
    if options.output_dir:
        from harness.answer.output import check_output_folder

        check_output_folder(options.output_dir.expanduser(), question)
    runner.on_interrupt = finishing.set
    found = answer_question(question, runner)
    if options.json:
        print(json.dumps([one.to_dict() for one in found] if isinstance(found, list) else found.to_dict()))
    else:
        print(_describe(found))
    if options.output_dir:
        found.save(options.output_dir)
        notice(f"chosen.csv, elements.csv and report.html are in {options.output_dir}")
    if runner.interrupted:
        notice("Stopped: this is the best so far.")
        return 128 + signal.SIGINT
    return 0


def _describe(found: "Solution | list[Solution]") -> str:
    from harness.answer.formatting import format_amount, format_percent
    from harness.answer.sentences import assumption_sentences, verdicts
    from harness.answer.tables import chosen_table, series_table
    from harness.markup.text import as_terminal_grid

    if isinstance(found, list):
        return "\n".join([as_terminal_grid(series_table(found)), *assumption_sentences(found[-1])])
    cost = [] if found.cost is None else [f"Cost: {format_amount(found.cost)}"]
    left = f": {join_names(found.uncovered, _UNCOVERED_SHOWN)}" if found.uncovered else "."
    more = " (--json lists all)" if len(found.uncovered) > _UNCOVERED_SHOWN else ""
    lines = [
        as_terminal_grid(chosen_table(found, with_alone_column=False)),
        "",
        f"Covered: {format_amount(found.objective)} of {format_amount(found.total)} ({format_percent(found.share)}).",
        *(
            f"{line}{'' if found.budget is None else f' of a budget of {format_amount(found.budget)}'}."
            for line in cost
        ),
        *verdicts(found),
        f"Left uncovered: {counted(len(found.uncovered), 'element')}{left}{more}",
    ]
    return "\n".join(lines)
