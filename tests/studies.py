from harness.report.findings import findings
from harness.report.statistics.analysis import analysis_of
from harness.report.statistics.summary import Summary
from harness.study.columns import REQUIRED_COLUMNS
from harness.study.record import CellRecord, Study, runs_frame


def made_up(results, planned=None, hashes=None, machines=None):
    """A study from the objectives of each (instance, k, solver). A solver is a name, or pairs of option and value."""
    instances, cells, rows = {}, {}, []
    for (name, k, solver), objectives in results.items():
        facts = {"origin": "files", "paper_set": None, "rows": 9, "columns": 9, "density": 0.5, "weighted": False}
        instances[name] = {"name": name, "set": name.partition("#")[0], "hash": (hashes or {}).get(name, name)} | facts
        cell = "c" + f"{name} {k} {solver}".encode().hex()
        settings = {"solver": solver} if isinstance(solver, str) else {"solver": "mine", "base_seed": 0, **dict(solver)}
        cells[cell] = CellRecord(name, None, k, settings, "1", planned or len(objectives))
        machine = (machines or {}).get(solver, "here")
        rows += [
            (cell, run, run, value, 0.5, 1, f"[{run}]", None, False, machine) for run, value in enumerate(objectives)
        ]
    columns = {name: [row[i] for row in rows] for i, name in enumerate(REQUIRED_COLUMNS)}
    return Study(instances, cells, runs_frame(columns, cells), {}, [], [])


def said_of(study):
    """Return the report's headline, followed by its further paragraphs."""
    summary = Summary(study)
    text = findings(summary, analysis_of(summary))
    return [text.headline, *text.details]


def headline(study):
    return said_of(study)[0]
