"""The words by which tables name measures, statistics, properties of an instance, and well-known algorithms.

`column_roles.py` has the usual headers of the columns that have a role.
"""

import re

from harness.external.column_roles import is_usual_header, snake_case

OTHER_STATISTIC = "other"  # a measure or a statistic for which there is no role, such as a gap or the worst run

# These regular expressions match text in the form that `snake_case` gives.
_MINIMISED = (
    "costs?|errors?|err|loss|distance|length|makespan|tardiness|regret|gap|dev|deviation|a?rpd|r?mse|mae|mape"
    "|igd|gd|ep|epsilon|spread"
)
_MEASURE = re.compile(
    f"{_MINIMISED}|accuracy|acc|precision|recall|auc|r2|reward|profit|hv|hypervolume|memory|iterations?|iters?"
    "|hits?|success(es)?|sr|ranks?|wins?|ratio|speedup|diff|difference|improvement"
)
_STATISTIC = re.compile("best|worst|min|max|minimum|maximum|median|mean|avg|ave|average|sd|std|var|variance|iqr|total")
_SYMBOL_WITH_STATISTIC = re.compile("[fz]_?(best|worst|mean|avg|ave)")
_QUALIFIER = re.compile("train|training|test|val|validation|final|rel|relative|abs|rate|score|value|percent|pct")
_SHORT_TIME = re.compile("t|(t|cpu)_(s|secs?|ms|min)|s|secs?")
_PROPERTY = re.compile(
    "n|m|radius|density|budget|capacity|dim|dimensions?|size|best_known|bks|optimum|opt"
    "|(n_?|num_)?(rows|columns|nodes|vertices|edges|elements|sets|variables|items|sites|customers)"
)
_FURTHER_PROPERTY = re.compile(
    "[a-z]|dens|alpha|α|tightness|degree|diameter|weight|demand|nnz|non_?zeros|year|(time_?limit|cutoff)(_s)?|"
    "(problem|instance)_size|((n|no|num|number)_?(of_)?)?"
    "(cols|arcs|depots|tasks|points|cities|jobs|machines|vehicles|facilities|clients|constraints|clauses|vars|features|samples|classes)"
)
_BOUND = re.compile("(best_)?(lb|ub|((lower|upper|lp|dual)_?)?bound)|lp|target")
_ROW_NUMBER = re.compile(r"|id|no|nr|number|index|unnamed_\d+|column_1")
_REPETITION = re.compile("(random_)?seed|fold")
_PROGRESS = re.compile("(generation|gen|iteration|iter|step|epoch|evaluation|eval|nfe|fe)s?")
_NUMBERED_RUN = re.compile(r"(.*_)?(run|trial|rep|repetition|seed|fold)_?\d+")
_COMMENT = re.compile("winner|best_(solver|algorithm|method)|notes?|comments?|remarks?|status|sig|p_?val(ue)?")
_STAGE = re.compile("train|training|test|testing|val|validation|initial|final|before|after")
_NO_SOLVER_WORD = re.compile(
    r"known|bound|lb|ub|opt|optimum|optimal|bks|ref|reference|lit|literature|record|(time|cpu)\d*"
)
_ALGORITHM = re.compile(
    "ga|ea|es|de|sa|ts|ma|ls|ils|vns|a?lns|pso|aco|abc|gwo|grasp|brkga|cma_?es|l?_?shade|jade|nsga_?i+|spea2|moea_?d"
    "|cplex|gurobi|scip|highs|greedy|random(_search)?|tabu(_search)?|(simulated_)?anneal(ing)?|genetic|memetic"
    "|local_search|[23]_?opt|ours|proposed|baseline"
)


def is_usually_minimised(name: str) -> bool:
    """Return whether the name is that of a measure for which lower is better, such as "Total cost" or "IGD"."""
    words = snake_case(name)
    has_minimised_word = any(re.fullmatch(_MINIMISED, word) for word in words.split("_"))
    return has_minimised_word or bool(re.search("cost|error|loss|distance|length|makespan|time|seconds|gap|igd", words))


def statistic_called(name: str) -> str:
    """Return the role of the result that a name stands for, such as "sd", or else `OTHER_STATISTIC` or ""."""
    words = snake_case(name)
    with_symbol = _SYMBOL_WITH_STATISTIC.fullmatch(words)  # as in "f_best"
    if with_symbol:
        return statistic_called(with_symbol[1])
    if words == "ave":
        return "mean"
    if _SHORT_TIME.fullmatch(words):
        return "cpu_seconds"
    for role in ("mean", "sd", "cpu_seconds", "evaluations", "objective"):
        if is_usual_header(role, name):
            return role
    telling_words = [word for word in words.split("_") if not _QUALIFIER.fullmatch(word)]
    if telling_words and all(_MEASURE.fullmatch(word) or _STATISTIC.fullmatch(word) for word in telling_words):
        return OTHER_STATISTIC
    return ""


def is_measure_name(name: str) -> bool:
    """Return whether the name is that of something measured, such as "loss". A bare "best" or "mean" is not."""
    return bool(statistic_called(name)) and not _STATISTIC.fullmatch(snake_case(name)) and len(name) > 1


def is_problem_property(header: str) -> bool:
    """Return whether the header names a property of the problem, such as "radius", in a table of any layout."""
    return bool(_PROPERTY.fullmatch(snake_case(header)))


def describes_instance(header: str) -> bool:
    """Return whether the header names a property of the instance, in a table with a column for each solver.

    Such a table has no columns of settings, so that more headers qualify than for `is_problem_property`.
    """
    return is_problem_property(header) or bool(_FURTHER_PROPERTY.fullmatch(snake_case(header)))


def is_bookkeeping(header: str) -> bool:
    """Return whether the header is that of a bound, a row number, a seed, a generation or a comment."""
    patterns = _BOUND, _ROW_NUMBER, _REPETITION, _PROGRESS, _COMMENT
    return any(pattern.fullmatch(snake_case(header)) for pattern in patterns)


def is_progress(header: str) -> bool:
    """Return whether the header is that of a counter of the steps of a run, such as "Generation"."""
    return bool(_PROGRESS.fullmatch(snake_case(header)))


def is_repetition(header: str) -> bool:
    """Return whether the header is that of a seed or a fold, which tells repetitions apart as a run number does."""
    return bool(_REPETITION.fullmatch(snake_case(header)))


def is_numbered_run(header: str) -> bool:
    """Return whether the header names one run, as "Run 3" and "Tabu seed 3" do."""
    return bool(_NUMBERED_RUN.fullmatch(snake_case(header)))


def hints_at_no_solver(name: str) -> bool:
    """Return whether the name suggests a reference value, a measure or a stage, as "Best known" and "Train" do."""
    if _STAGE.fullmatch(snake_case(name)):
        return True
    patterns = _NO_SOLVER_WORD, _MEASURE, _STATISTIC
    return any(pattern.fullmatch(word) for word in snake_case(name).split("_") for pattern in patterns)


def is_known_algorithm(name: str) -> bool:
    """Return whether the name is that of a well-known algorithm, such as "GRASP", or a word such as "Ours"."""
    return bool(_ALGORITHM.fullmatch(snake_case(name)))
