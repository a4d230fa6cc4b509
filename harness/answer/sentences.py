"""Describe an answer in sentences, for the terminal, the page and a notebook."""

from fractions import Fraction

import numpy as np

from harness.answer.formatting import format_amount, format_percent
from harness.answer.record import Answer
from harness.system.console import counted, join_names
from solvers.problems.coverage.amounts import to_int_or_float

_MAX_BEST_SETS_SHOWN = 30


def headline(solution: Answer) -> str:
    """Return one sentence that says how many sets were chosen, how much they cover and what they cost."""
    set_count = len(solution.columns)
    subject = counted(set_count, "set")
    if solution.best:
        subject = f"The plan's {subject}"
    if solution.question.keep:
        subject += f", {len(solution.question.keep):,} kept,"
    verb = "covers" if set_count == 1 else "cover"
    covered = f"{format_amount(solution.objective)} of {format_amount(solution.total)}"
    sentence = f"{subject} {verb} {covered} ({format_percent(solution.share)})"
    if solution.cost is not None:
        sentence += f", at a cost of {format_amount(solution.cost)}"
    if solution.budget is not None:
        sentence += f" of a budget of {format_amount(solution.budget)}"
    return f"{sentence}."


def verdicts(solution: Answer) -> list[str]:
    """Return sentences on how good the answer is and what it rests on. They claim only what is proven."""
    question = solution.question
    if solution.target is None or solution.lower_bound is None:
        sentences = [_upper_bound_verdict(solution)]
    else:
        sentences = _target_verdicts(solution, solution.target, solution.lower_bound)
    sentences += assumption_sentences(solution)

    best = solution.best
    if best and not solution.optimal:
        label = "The best" if best.optimal else "The best that was found"
        sentences.append(f"{label}: {headline(best)} They are {join_names(best.columns, _MAX_BEST_SETS_SHOWN)}.")

    if question.budget is not None and question.costs is not None and not solution.columns and solution.total:
        allowed_numerators = np.delete(question.costs.numerators, question.exclude)
        min_cost = Fraction(allowed_numerators.min(), question.costs.denominator)
        if min_cost > question.budget:
            sentences.append(f"No set fits the budget: the cheapest costs {format_amount(to_int_or_float(min_cost))}.")

    positions_with_gain = [position for position, gain in enumerate(solution.gains, start=1) if gain]
    needed_count = max([len(question.keep), *positions_with_gain])
    if needed_count < len(solution.gains):
        sentences.append(f"The first {needed_count} alone cover as much.")

    source = question.instance.source
    if source and source.may_lack_elements and source.distances:
        sentences.append(f"The share is of the {question.instance.n_rows:,} points that the file names.")
    return sentences


def assumption_sentences(solution: Answer) -> list[str]:
    """Describe each guess that was made in reading the instance's file, with the flag that overrides it."""
    source = solution.question.instance.source
    return [assumption.sentence("--{} ") for assumption in source.assumptions] if source else []


def _upper_bound_verdict(solution: Answer) -> str:
    """State the upper bound, the gap and whether the answer is optimal, for a question without a target."""
    text = f"Upper bound: {format_amount(solution.upper_bound)}, a gap of {format_percent(solution.gap)}."
    if solution.optimal:
        return f"{text} This is optimal{_restriction_clause(solution)}{_assumption_clause(solution)}."
    is_beaten = solution.best is not None and solution.best.objective > solution.objective
    return text if is_beaten else f"{text} Not proven optimal."


def _target_verdicts(solution: Answer, target: float, lower_bound: float) -> list[str]:
    """State what the target takes at least, whether the answer is optimal, and for a plan whether it gets there."""
    percentage = f"{100 * target:g}%"
    min_size = counted(int(lower_bound), "set") if solution.cost is None else f"a cost of {format_amount(lower_bound)}"
    text = f"Lower bound: {percentage} takes at least {min_size}{_restriction_clause(solution)}."
    is_plan = solution.best is not None
    if solution.optimal:
        text += f" This is optimal{_assumption_clause(solution)}."
    elif not is_plan:
        text += " Not proven optimal."
    if not is_plan:
        return [text]
    verb = "reaches" if solution.question.reaches_target(solution.indices) else "falls short of"
    return [f"The plan {verb} {percentage}.", text]


def _restriction_clause(solution: Answer) -> str:
    """Return the words that limit a claim to the kept and excluded sets, or "" if there are none."""
    question = solution.question
    return " with these sets kept or excluded" if question.keep or question.exclude else ""


def _assumption_clause(solution: Answer) -> str:
    """Return the words that make a claim depend on how the file was read, or "" if nothing was guessed."""
    return ", if the file was read rightly" if solution.assumptions else ""
