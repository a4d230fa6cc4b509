import json
import re
import shlex
import shutil
import subprocess
import sys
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
        assert path.read_text() in (ROOT / "docs" / "reference" / "file-formats.md").read_text(), path


@pytest.mark.slow
def test_the_walk_leads_from_an_idea_to_a_manuscript_and_a_rerun(tmp_path_factory):
    page = "docs/extending.md"
    for block in [*blocks(page, "python"), *blocks(page, "yaml")]:
        if block.startswith("# mine/"):
            Path(block.split()[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(block.split()[1]).write_text(block)
    *authors, reviewers = blocks(page, "sh")
    for line in "".join(authors).splitlines():
        cli(*shlex.split(line)[3:])
    assert set(pd.read_csv("cooling/runs.csv")["stopped_by"]) == {"generations", "controller"}
    runs = pd.read_csv("contest/runs.csv")
    assert set(runs["solver"]) == {"ga", "climb"} and set(runs["evaluations"]) == {2000}
    assert len(list(Path("ioh").iterdir())) == 2

    Path("paper.tex").write_text(blocks(page, "latex")[0])
    for _ in range(2):
        log = subprocess.check_output([tool("pdflatex"), "-halt-on-error", "paper.tex"], text=True)
    assert not re.search("Overfull|undefined|multiply defined", log)
    text = " ".join(subprocess.check_output([tool("pdftotext"), "paper.pdf", "-"], text=True).split())
    gap = pd.read_csv("contest/configurations.csv", index_col="solver")["gap_percent"]["climb"]
    assert f"climber is {gap:.2f}%" in text and "Tables 2 and 3" in text and "Table 4 and Figure 2" in text

    shutil.rmtree("mine")
    shutil.rmtree("outputs")
    script = reviewers.replace("/tmp", str(tmp_path_factory.mktemp("reviewer"))).replace(
        "python -m", f"{sys.executable} -m"
    )
    assert subprocess.check_output(["sh", "-ec", script], text=True) == blocks(page, "text")[0]


def test_the_planners_example_gives_what_the_readme_shows():
    Path("examples").symlink_to(EXAMPLES)
    [command] = [block for block in blocks("README.md", "sh") if "places.csv" in block]
    printed = cli(*shlex.split(command.replace("\\\n", ""))[1:]).stdout
    assert blocks("README.md", "text")[0] in printed
    assert len(json.loads(Path("plan/chosen.geojson").read_text())["features"]) == len(pd.read_csv("plan/chosen.csv"))
