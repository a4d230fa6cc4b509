"""The command `solve FILE --k K`, which solves one instance from a user's file and prints the answer."""

import json
import signal
from pathlib import Path
from typing import TYPE_CHECKING

from harness.cli.interrupts import SIGNAL_STATUS_BASE, delivering_answer
from harness.cli.parser import CommandParser
from harness.readers.options import ReadOptions
from harness.system.console import counted, join_names, notice

if TYPE_CHECKING:
    from harness.answer.solution import Solution

_DESCRIPTION = """\
Choose the sets that together cover the most elements.
docs/guides/solve.md explains what you can ask, and docs/reference/file-formats.md which files can be read."""
_MAX_UNCOVERED_SHOWN = 30
_READING_OPTIONS = [name for name in ReadOptions.names() if name != "rounding"]  # that one is for p-median
_FLAG_SPELLING = "--{} "  # how messages write an option's name, so that they say `--k 3` rather than `k=3`
_QUESTION_OPTIONS = ("k", "keep", "exclude", "only", "budget", "target")


def _make_parser() -> CommandParser:
    """Build the parser for the arguments of the command `solve`."""
    parser = CommandParser("solve", _DESCRIPTION)
    parser.add_argument("file", type=Path, metavar="FILE", help="the file that says which sets cover which elements")
    _add_question_flags(parser)
    parser.add_argument(
        "--solver", default="auto", help="the solver to use: auto (the default), exact, greedy, local_search or ga"
    )
    parser.add_argument(
        "--time-limit",
        type=float,
        help="the limit in CPU seconds, which applies to each k of a range (default: 2, or 60 for exact)",
    )
    parser.add_argument("--seed", type=int, default=0, help="the seed of the random numbers (default: 0)")
    parser.add_argument("--json", action="store_true", help="print the answer as JSON")
    parser.add_argument(
        "-o", "--output-dir", type=Path, help="write chosen.csv, elements.csv and report.html to this folder"
    )
    _add_reading_flags(parser)
    return parser


def _add_question_flags(parser: CommandParser) -> None:
    """Add the flags that say what to solve for: --k, --keep, --exclude, --only, --budget and --target."""
    group = parser.add_argument_group("the question")
    group.add_argument("-k", "--k", help="how many sets to choose; a range A..B gives an answer for each k")
    group.add_argument("--keep", action="append", metavar="NAME", help="a set that must be chosen; may be repeated")
    group.add_argument(
        "--exclude", action="append", metavar="NAME", help="a set that must not be chosen; may be repeated"
    )
    group.add_argument(
        "--only", action="append", metavar="NAME", help="score a plan of your own; repeat this for each of its sets"
    )
    group.add_argument("--budget", type=float, help="the most that the chosen sets may cost in total; needs --costs")
    group.add_argument(
        "--target",
        metavar="SHARE",
        help="find the fewest sets, or the cheapest, that cover this share, such as 0.95 or 95%%",
    )


def _add_reading_flags(parser: CommandParser) -> None:
    """Add a flag for each field of ReadOptions, with the help text that the field declares."""
    group = parser.add_argument_group("how to read FILE (what you leave out is detected)")
    for name in _READING_OPTIONS:
        flag = f"--{name.replace('_', '-')}"
        metadata = ReadOptions.__dataclass_fields__[name].metadata
        help_text = metadata["help"]
        if metadata["choices"]:
            help_text += f": {', '.join(metadata['choices'])}"
        if name == "strict":
            group.add_argument(flag, help=help_text, action="store_const", const=True)
        else:
            group.add_argument(flag, help=help_text, type=float if name == "radius" else str)


def run(arguments: list[str]) -> int:
    """Answer the question about the file, and return the exit status. After Ctrl-C, the best so far is printed."""
    options = _make_parser().parse(arguments)

    from harness.answer.question import build_question
    from harness.answer.solve import answer_question
    from harness.answer.solver_runner import SolverRunner
    from harness.readers.reader import read_instance

    runner = SolverRunner(options.solver, options.time_limit, options.seed, notice)
    reading_values = {name: getattr(options, name) for name in _READING_OPTIONS}
    read_options = ReadOptions(**reading_values, spelling=_FLAG_SPELLING)
    instance, how_it_was_read = read_instance(options.file.expanduser(), read_options)
    notice(how_it_was_read)
    question_values = {name: getattr(options, name) for name in _QUESTION_OPTIONS}
    question = build_question(instance, notice, _FLAG_SPELLING, **question_values)
    if options.output_dir:
        from harness.answer.output import check_output_folder

        check_output_folder(options.output_dir.expanduser(), question)

    runner.on_interrupt = delivering_answer.set
    result = answer_question(question, runner)
    print(_format_as_json(result) if options.json else _format_as_text(result))
    if options.output_dir:
        result.save(options.output_dir)
        notice(f"chosen.csv, elements.csv and report.html are in {options.output_dir}")
    if runner.interrupted:
        notice("Stopped: this is the best so far.")
        return SIGNAL_STATUS_BASE + signal.SIGINT
    return 0


def _format_as_json(result: "Solution | list[Solution]") -> str:
    """Return one solution as a JSON object, or a list of solutions as a JSON array."""
    if isinstance(result, list):
        return json.dumps([solution.to_dict() for solution in result])
    return json.dumps(result.to_dict())


def _format_as_text(result: "Solution | list[Solution]") -> str:
    """Return the terminal's text for one solution, or for the list of solutions of a range of k."""
    from harness.answer.formatting import format_amount, format_percent
    from harness.answer.sentences import assumption_sentences, verdicts
    from harness.answer.tables import chosen_table, series_table
    from harness.markup.text import as_terminal_grid

    if isinstance(result, list):
        return "\n".join([as_terminal_grid(series_table(result)), *assumption_sentences(result[-1])])

    share = format_percent(result.share)
    lines = [
        as_terminal_grid(chosen_table(result, with_alone_column=False)),
        "",
        f"Covered: {format_amount(result.objective)} of {format_amount(result.total)} ({share}).",
    ]
    if result.cost is not None:
        of_budget = "" if result.budget is None else f" of a budget of {format_amount(result.budget)}"
        lines.append(f"Cost: {format_amount(result.cost)}{of_budget}.")
    lines += verdicts(result)
    lines.append(_uncovered_line(result))
    return "\n".join(lines)


def _uncovered_line(solution: "Solution") -> str:
    """Return the line that counts the uncovered elements and names the first of them."""
    line = f"Left uncovered: {counted(len(solution.uncovered), 'element')}"
    if not solution.uncovered:
        return f"{line}."
    line += f": {join_names(solution.uncovered, _MAX_UNCOVERED_SHOWN)}"
    if len(solution.uncovered) > _MAX_UNCOVERED_SHOWN:
        line += " (--json lists all)"
    return line
