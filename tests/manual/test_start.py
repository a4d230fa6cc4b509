"""The README, the tutorial, the guides to experiments and to the paper, and the references of keys and commands."""

import importlib
import re
import subprocess
from pathlib import Path

import pandas as pd
import pytest
import yaml

from harness.cli import main
from tests.helpers import ROOT, tool
from tests.manual.reader import Reader, assert_shown_in, blocks_of

DOCS = ROOT / "docs"
CONF = ROOT / "conf"
TIME = re.compile(r"(?<= )\d\.\d\d(?= )")  # in Tables 3 and 4, only the times are this short


def assert_only_times_differ(shown, table_file):
    """Check the lines of Table 3 or 4 that the manual shows against the table that a sweep wrote."""
    lines = [line for line in shown.splitlines() if line.startswith("0.8 ")]
    assert lines
    written = Path(table_file).read_text().replace("|", " ").replace(" **", " *").replace("** ", " ")
    assert_shown_in(TIME.sub("...", "\n".join(lines)), written)


def shown_outputs(page):
    return [block.text for block in blocks_of(page) if block.language == "text"]


def command_of_make_sweep():
    return re.search(r"^sweep:.*\n\t\$\(BIN\)/(.*)", (ROOT / "Makefile").read_text(), re.M)[1]


@pytest.mark.slow
def test_make_sweep_gives_the_table_that_the_readme_shows(monkeypatch, own_modules):
    reader = Reader(monkeypatch)
    with reader.recording_output():
        assert reader.run_command(command_of_make_sweep(), ["figures=false"]) == 0
    [shown] = shown_outputs(ROOT / "README.md")
    assert_shown_in(shown, reader.output, numbers_vary=True)
    [page] = Path("outputs").glob("*/report.html")
    assert_only_times_differ(shown, page.parent / "tables/table3.md")


@pytest.mark.slow
def test_the_tutorial_leads_to_a_table_in_latex(follow, with_orlib):
    tool("pdflatex")
    follow("getting-started.md")
    assert f"\n{command_of_make_sweep()}\n" in (DOCS / "getting-started.md").read_text()

    _, first, _, repairs, orlib, _ = shown_outputs(DOCS / "getting-started.md")
    [first_tables] = Path("outputs").glob("*/tables")
    table3, table4 = first.split("Table 4")
    assert_only_times_differ(table3, first_tables / "table3.md")
    assert_only_times_differ(table4, first_tables / "table4.md")
    assert_only_times_differ(repairs, "repairs/tables/table4.md")
    assert_only_times_differ(orlib, "orlib/tables/table3.md")
    assert_shown_in(orlib[orlib.index("On these") : orlib.index("It is also")], Path("orlib/README.md").read_text())

    assert not re.search("Overfull|undefined", Path("paper.log").read_text())
    text = " ".join(subprocess.check_output([tool("pdftotext"), "paper.pdf", "-"], text=True).split())
    assert "Table 1 compares" in text and "has a mean gap of 1.75%." in text and "196.51" in text


@pytest.mark.slow
def test_the_guide_to_experiments(follow, with_orlib):
    Path("conf").mkdir()
    Path("conf/experiment").symlink_to(CONF / "experiment")
    follow("guides/experiments.md")
    assert len(pd.read_csv("sizes/runs.csv")) == 126 and not Path("sizes.before1").exists()
    assert set(pd.read_csv("cases/runs.csv")["instance"]) == {"scp41", "scpa1"}
    assert "not recounted" in Path("cases/tables/results.md").read_text()


@pytest.mark.slow
def test_the_guide_to_the_paper(follow, with_orlib):
    Path("docs").symlink_to(DOCS)
    follow("guides/reproduce-the-paper.md")
    page = DOCS / "guides/reproduce-the-paper.md"
    assert_only_times_differ(shown_outputs(page)[0], "first/tables/table3.md")
    for name in ("table1", "table2", "table3", "table4", "table_a1", "table3_tests", "table4_tests"):
        assert Path(f"full/tables/{name}.md").is_file() and Path(f"full/tables/{name}.tex").is_file()


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    for folder in ("guides", "reference", "background", "contributing"):
        for page in (DOCS / folder).glob("*.md"):
            assert f"({page.relative_to(ROOT)})" in readme


def test_the_reference_has_every_key_with_its_default():
    page = (DOCS / "reference/keys.md").read_text()
    defaults = yaml.safe_load((CONF / "config.yaml").read_text())
    for choice in defaults.pop("defaults")[1:]:
        defaults |= {group.partition("@")[0]: option for group, option in choice.items()}
    listed = dict(re.findall(r"^\| `([\w.]+)` \| `([^`]+)` \|", page, re.M))
    assert {key: yaml.safe_load(listed[key]) for key in defaults} == defaults

    for path in CONF.glob("*/*.yaml"):
        group = path.parent.name
        assert f"`{path.stem}`" in page, path
        if group not in ("experiment", "cluster") and path.stem != "memetic":
            for key in yaml.safe_load(path.read_text()).keys() - {"name", "source"}:
                assert f"`{group}.{key}`" in page or f"`{key}`" in page, (path, key)


@pytest.mark.parametrize("command", ["", *main.COMMANDS])
def test_the_reference_has_every_flag(command, capsys):
    with pytest.raises(SystemExit):
        importlib.import_module(f"harness.cli.{command or 'sweep'}").run(["--help"])
    flag_lines = re.findall(r"^  (-\S.*?)(?:  |$)", capsys.readouterr().out, re.M)
    flags = set(re.findall(r"(?<!\S)--?[a-z][a-z-]*", " ".join(flag_lines))) - {"-h"}
    page = (DOCS / "reference/commands.md").read_text()
    section = page.split(f"\n## {command or 'A sweep'}\n")[1].split("\n## ")[0]
    assert set(re.findall(r"`(--?[a-z][a-z-]*)", section)) | {"--help"} == flags
