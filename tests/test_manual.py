import json
import re
import shlex
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import EXAMPLES, ROOT, cli, tool


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.S | re.M)


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md"), ROOT / "data" / "README.md"]:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            linked = page.parent / target if target else page
            assert linked.exists() and (not anchor or anchor in anchors(linked)), (page, target, anchor)


def test_the_examples_of_formats_are_the_tested_files():
    for path in (EXAMPLES / "formats").iterdir():
        assert path.read_text() in (ROOT / "docs" / "formats.md").read_text(), path


@pytest.mark.slow
def test_the_walk_leads_from_an_idea_to_a_manuscript():
    page = "docs/extending.md"
    for block in [*blocks(page, "python"), *blocks(page, "yaml")]:
        if block.startswith("# mine/"):
            Path(block.split()[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(block.split()[1]).write_text(block)
    for line in "".join(blocks(page, "sh")).splitlines():
        cli(*shlex.split(line)[3:])
    assert set(pd.read_csv("cooling/runs.csv")["stopped_by"]) == {"generations", "controller"}
    runs = pd.read_csv("contest/runs.csv")
    assert set(runs["solver"]) == {"ga", "climb"} and set(runs["evaluations"]) == {2000}
    assert len(list(Path("ioh").iterdir())) == 2
    Path("paper.tex").write_text(blocks(page, "latex")[0])
    log = subprocess.run([tool("pdflatex"), "-halt-on-error", "paper.tex"], capture_output=True, text=True, check=True)
    assert "Overfull" not in log.stdout


def test_the_planners_example_gives_what_the_readme_shows():
    Path("examples").symlink_to(EXAMPLES)
    [command] = [block for block in blocks("README.md", "sh") if "places.csv" in block]
    printed = cli(*shlex.split(command.replace("\\\n", ""))[1:]).stdout
    assert blocks("README.md", "text")[0] in printed
    assert len(json.loads(Path("plan/chosen.geojson").read_text())["features"]) == len(pd.read_csv("plan/chosen.csv"))
