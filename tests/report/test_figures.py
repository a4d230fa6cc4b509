"""What figures show, and that all their text can be read."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from harness import InputError
from harness.cli import report
from harness.report.figures import drawing, specs
from harness.report.figures.plotted_cases import parse_plot_instances
from harness.report.figures.styles import style_at
from harness.report.paper.view import PaperView
from harness.report.statistics.analysis import analysis_of
from harness.report.statistics.summary import Summary
from harness.report.writer import choose_figures
from harness.study.folder import read_study, write_study
from harness.study.name_overrides import display_names_for
from tests.helpers import SMALL, study_of
from tests.studies import made_up

IEEE_COLUMN_INCHES = 3.5
LONG = "Wide WWW memetic algorithm with path relinking"
LONGEST_GAP_TITLE = "Scaled gap to the best known (some not recounted) or else the best run (%)"
UNBROKEN = "MDGa" + "W" * 45


def figures_of(study, *plot_instances):
    summary = Summary(study)
    return {one.name: one for one in choose_figures(PaperView(summary), analysis_of(summary), plot_instances)}


def readable_texts(figure):
    """Draw the figure, check by matplotlib's own measures that no text is covered or cut off, and return the texts."""
    with rc_context(drawing._RC_PARAMS):
        canvas = drawing.draw(figure)
        canvas.set_dpi(300)
        renderer = FigureCanvasAgg(canvas).get_renderer()
        texts = list(canvas.texts)
        for axes in canvas.axes:
            texts += [axes.xaxis.label, axes.yaxis.label, *axes.get_xticklabels(), *axes.get_yticklabels()]
        legends = [*canvas.legends, *(axes.get_legend() for axes in canvas.axes if axes.get_legend())]
        for legend in legends:
            legend.draw(renderer)  # its texts get their positions only then
            texts += legend.findobj(Text)
        annotations = [text for axes in canvas.axes for text in axes.texts]
        boxes = {text: text.get_window_extent(renderer) for text in texts + annotations if text.get_text()}

    assert canvas.get_figwidth() <= IEEE_COLUMN_INCHES
    for first, second in itertools.combinations(boxes, 2):
        assert not boxes[first].overlaps(boxes[second]), (figure.name, first, second)
    for text, box in boxes.items():
        assert canvas.bbox.contains(*box.min) and canvas.bbox.contains(*box.max), (figure.name, text)
        assert text.get_fontsize() >= 7.5
        assert text in annotations or not any(box.overlaps(axes.bbox) for axes in canvas.axes), (figure.name, text)
    for axes in canvas.axes:
        assert axes.bbox.width > 300 * 0.7 and not axes.xaxis.get_offset_text().get_text()
    return [text.get_text() for text in boxes]


def hard_figures(scale, name):
    """One figure of each kind, with many long names and with numbers of about this size."""

    def series(values, count=8):
        return [specs.Series(f"{name} {i}", style_at(i), np.array(values) * (1 + i / 1000)) for i in range(count)]

    efforts = np.geomspace(1, 3e7, 8)
    history = [np.column_stack([np.linspace(0, 2e6, 8), *[scale * np.linspace(1, 1.01, 8)] * 3])]
    curves = series(np.column_stack([efforts, scale * np.log(efforts)]))
    effect = [(scale, scale / 9)]
    names = [f"{name} {i}" for i in range(16)]
    effect_panels = [
        specs.EffectPanel(name, "", names[:5], series(effect * 5, 1)),
        specs.EffectPanel(name, "", [1e5, 2e5, 1e6], series(effect * 3, 1)),
        specs.EffectPanel(name, name, names, series(effect * 16, 3)),
    ]
    bars = {"on these instances": [(2, 3)], "on other instances like them": [(1, 2), (2, 3)]}
    best_groups = {scope: [0, 1] for scope in bars}
    return [
        specs.ConvergenceFigure("convergence", "", {name: series(history, 2)}, name, True),
        specs.AnytimeFigure("anytime", "", [specs.AnytimePanel(name, name, curves)] * 2, name),
        specs.BarFigure("bars", "", name, names[:3], series(effect * 3, 3), name),
        specs.DistributionFigure("boxes", "", name, series([-scale, scale], 3), name),
        specs.CriticalDifferenceFigure("groups", "", name, series([scale], 4), name, bars, best_groups),
        specs.QualityTimeFigure("front", "", name, series([3600, scale], 12), name),
        specs.ScatterFigure("scatter", "", name, series([[scale, -scale]], 2), name, name),
        specs.EffectsFigure("effects", "", effect_panels, LONGEST_GAP_TITLE),
    ]


@pytest.mark.slow
@pytest.mark.parametrize("kind", range(len(drawing._DRAWING_FUNCTIONS)))
@pytest.mark.parametrize(("scale", "name"), [(1.2e7, LONG), (3e-13, UNBROKEN)], ids=["large", "tiny"])
def test_no_text_overlaps_or_is_cut_off(kind, scale, name):
    figures = hard_figures(scale, name)
    assert {type(figure) for figure in figures} == drawing._DRAWING_FUNCTIONS.keys()
    texts = readable_texts(figures[kind])
    assert name.replace(" ", "") in {"".join(text.split()) for text in texts}


@pytest.mark.parametrize(("low", "high"), [(0, 1e6), (-3e-9, 2e-9), (1e15, 1e15 + 4e3), (0.1, 0.4), (5, 5)])
def test_a_tick_is_labelled_with_its_own_value(low, high):
    series = [specs.Series("a", style_at(0), np.array([[low, low], [high, high]]))]
    [axes] = drawing.draw(specs.ScatterFigure("", "", "", series, "", "")).axes
    for axis in (axes.xaxis, axes.yaxis):
        labels = [float(text.get_text().replace(",", "").replace("−", "-")) for text in axis.get_ticklabels()]
        assert labels == pytest.approx(list(axis.get_ticklocs()), rel=0, abs=1e-6 * (high - low) + 1e-15)
    assert len(axes.get_yticks()) >= 2 and len(axes.get_xticks()) >= 1


@pytest.fixture
def easy_and_hard():
    """Two solvers that tie on the instance easy, and differ most on hard."""
    finals = {"easy": (9, 9), "medium": (9, 8), "hard": (9, 5)}
    study = made_up(
        {(name, 1, solver): [pair[i]] * 2 for name, pair in finals.items() for i, solver in enumerate("ab")}
    )
    points = {(run.cell, run.run): np.array([[1, 0.1, 1], [1, 0.2, run.objective]]) for run in study.runs.itertuples()}
    return replace(study, trajectories=points)


def test_curves_show_an_instance_on_which_results_differ_unless_the_user_chooses(easy_and_hard):
    by_default = figures_of(easy_and_hard)["best_so_far"]
    assert by_default.panels[0].title == "hard, k = 1" and "chosen for large differences" in by_default.caption
    chosen = figures_of(easy_and_hard, "medium", "easy")["best_so_far"]
    assert [panel.title for panel in chosen.panels] == ["medium, k = 1", "easy, k = 1"]
    assert "medium" in chosen.caption and "hard" not in chosen.caption and "chosen" not in chosen.caption


def test_plot_instances_takes_any_spelling_and_refuses_others_before_writing(easy_and_hard):
    names = display_names_for(easy_and_hard, ["hard=H"])
    assert parse_plot_instances(["EASY, hard", "H"], easy_and_hard, names) == ["easy", "H"]
    write_study(easy_and_hard, Path("out"))
    with pytest.raises(InputError, match=r"'hrad'\. Choose from easy, medium, hard"):
        report.run(["out", "--plot-instances", "easy,hrad", "-o", "new"])
    with pytest.raises(InputError, match="--no-figures"):
        report.run(["out", "--plot-instances", "easy", "--no-figures"])
    assert not Path("new").exists()


def test_time_to_target_counts_the_runs_that_have_reached_it():
    without_target = study_of(*SMALL)
    target = int(without_target.runs["objective"].median())
    study = study_of(*SMALL, f"target={target}", "crossover=onepoint,uniform")
    runs = study.table_of_runs()
    assert 0 < (runs["stopped_by"] == "target").sum() < len(runs)
    [panel] = figures_of(study)["time_to_target"].panels
    for series in panel.series:
        own = runs[runs["crossover"] == series.label.replace("-", "")]
        milliseconds = 1000 * own["cpu_seconds"].where(own["objective"] >= target, np.inf)
        expected = [100 * (milliseconds <= time * (1 + 1e-12)).mean() for time in series.values[:, 0]]
        assert series.values[:, 1].tolist() == pytest.approx(expected)
    assert "time_to_target" not in figures_of(without_target)


def test_every_caption_says_what_is_shown_where_and_with_which_settings(paper_folder):
    tournament = study_of(*SMALL, "selection=tournament", "encoding=binary,integer", "crossover=onepoint,uniform")
    assert all("tournament selection" in figure.caption for figure in figures_of(tournament).values())
    for figure in figures_of(read_study(paper_folder)).values():
        assert figure.caption.count("generated") == 1 and "at tightness" in figure.caption, figure.caption
        assert "paper" not in figure.caption
        assert "Bit strings" not in figure.caption or "CPU time" in figure.caption
