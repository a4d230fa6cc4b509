"""What a newcomer tries first: the help, a single instance by its name, a look at the config, and any folder name."""

import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from harness import InputError
from harness.cli.main import main
from harness.config.composer import Composer
from harness.config.matrix import expand_matrix, leaf_items
from harness.sweep.prepare import prepare_sweep
from harness.system.console import silence
from harness.system.resources import CONF
from solvers.user_folders import is_library_installed


def test_help_says_what_each_experiment_is(capsys):
    Path("mine/experiment").mkdir(parents=True)
    Path("mine/experiment/trial.yaml").write_text("# @package _global_\n# Is 100% of\n# it mine? Yes.\nruns: 2 # few\n")
    with pytest.raises(SystemExit):
        main(["--help", "--config-dir", "mine"])
    section = " ".join(capsys.readouterr().out.partition("experiment=NAME):")[2].partition("\n\n")[0].split())
    assert section.endswith("trial: Is 100% of it mine?")
    assert all(f"{path.stem}: " in section for path in (CONF / "experiment").glob("*.yaml"))
    assert "would describe it" not in section


def test_what_jobs_share_is_printed_once_and_nothing_is_lost(capsys):
    assert main(["experiment=baselines", "--cfg", "job"]) == 0
    text = capsys.readouterr().out
    shared, own_parts = yaml.safe_load_all(text)
    configs = expand_matrix(Composer([]), ["experiment=baselines"], False)
    assert text.count("output_dir") == 1
    for own_part, config in zip(own_parts, configs, strict=True):
        del config["hydra"]
        assert dict(leaf_items(shared)) | dict(leaf_items(own_part)) == dict(leaf_items(config))


@pytest.mark.parametrize(
    ("words", "names"),
    [
        ("instances=scp41", ["scp41"]),
        ("instances=scp41,scp52", ["scp41", "scp52"]),
        ("instances=[scp41,scp52] experiment=table3", ["scp41", "scp52"]),
        ("instances=pmed2 problem=median", ["pmed2"]),
    ],
)
def test_published_instances_are_chosen_by_name(words, names, orlib_folder):
    cells = prepare_sweep([*words.split(), f"data_dir={orlib_folder}"], True, [], silence).cells
    assert list(dict.fromkeys(cell.entry.instance.name for cell in cells)) == names


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("instances=pmed1", "Add problem=median"),
        ("instances=pcb3038", "Add problem=median"),
        ("instances=SCP41", "Did you mean 'scp41'"),
        ("instances=data/gone.csv", "nor a file of that name"),
        ("instances=[scp41,pmed1]", "one source"),
        ("instances=scp41 instances.sets=[scp5x]", "both choose"),
        ("hydra.job=x", "hydra.job"),
        ("hydra.sweeper=x", "hydra.sweeper"),
        ("hydra.launcher=x cluster=slurm", "hydra.launcher"),
        ("hydra.job=x hydra.job.name=y", "hydra.job"),
        ("hydra=x", "hydra"),
    ],
)
def test_a_near_miss_says_what_to_type(words, said):
    with pytest.raises(InputError, match=said):
        prepare_sweep(words.split(), False, [], silence)


def test_libraries_do_not_see_the_users_folders_but_the_users_code_does():
    Path("coverage").mkdir()
    for name in ("yaml", "numpy", "random", "mine"):
        Path(name).mkdir()
        Path(name, "__init__.py").write_text("is_mine = True" if name == "mine" else "raise SystemExit(__name__)")
    script = "import harness.config.composer, numba, mine; print(mine.is_mine)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "True\n"


def test_a_plain_folder_does_not_pass_for_an_optional_library(monkeypatch):
    Path("some_extra").mkdir()
    monkeypatch.syspath_prepend(Path.cwd())
    assert is_library_installed("yaml") and not is_library_installed("some_extra")
