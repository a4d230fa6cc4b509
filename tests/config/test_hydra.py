import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml

from harness import InputError
from harness.config.composer import Composer, PrimaryConfig
from harness.config.matrix import expand_matrix
from harness.sweep.prepare import prepare_sweep
from tests.helpers import EXAMPLES, SMALL, cli, study_of


def write(name, text):
    Path("mine", name).parent.mkdir(parents=True, exist_ok=True)
    Path("mine", name).write_text(text)


def configs(command, multirun=True, primary=None):
    Path("mine").mkdir(exist_ok=True)
    return expand_matrix(Composer([Path("mine")], primary), command.split(), multirun)


@pytest.mark.parametrize(
    ("command", "jobs"),
    [
        ("experiment=table3 matrix.tightness=[0.8]", 4),
        ("experiment=table3 matrix.tightness=0.8,0.4", 8),
        ("experiment=table3 +matrix.seed=[1,2]", 24),
        ("experiment=table3 ~matrix.repair", 6),
        ("experiment=table3 ~tightness", 4),
        ("experiment=table3 ~matrix", 1),
        ("experiment=table3 matrix={tightness:0.4}", 4),
        ("experiment=paper matrix.0.tightness=[0.8]", 8 + 7),
        ("experiment=paper ~matrix.0", 7),
        ("+experiment=table3 +hydra.sweeper.params.seed=1,2", 24),
        ("hydra.mode=MULTIRUN seed=1,2", 2),
        ("experiment=table3 ~experiment", 1),
    ],
)
def test_the_matrix_can_be_overridden(command, jobs):
    assert len(configs(command, multirun=False)) == jobs


def test_sweeper_params_apply_beside_an_inherited_matrix():
    write(
        "experiment/sub/more.yaml",
        "defaults:\n  - /experiment/table3@_here_\nhydra: {sweeper: {params: {seed: '1,2'}}}",
    )
    write("experiment/more.yaml", "defaults:\n  - table3\nhydra: {sweeper: {params: {seed: '1,2'}}}")
    assert len(configs("experiment=more")) == len(configs("experiment=sub/more")) == 24


def test_hydras_folder_and_launcher_keys_are_ours_in_files_and_on_the_command_line():
    text = "defaults:\n  - override /hydra/launcher: joblib\n"
    text += "hydra: {run: {dir: r}, sweep: {dir: s}, launcher: {n_jobs: 3}}"
    write("experiment/own.yaml", text)

    def launch(command, multirun=True):
        return [(config["output_dir"], config["jobs"]) for config in configs(command, multirun)]

    assert launch("experiment=own") == [("s", 3)] and launch("experiment=own", False) == [("r", 3)]
    assert launch("experiment=own output_dir=o hydra/launcher=basic") == [("o", 1)]
    assert launch("hydra/launcher=joblib hydra.launcher.n_jobs=2 hydra.sweep.dir=a/b") == [("a/b", 2)]
    write("experiment/own.yaml", "hydra: {job: {chdir: true}}")
    with pytest.raises(InputError, match="working folder never changes"):
        configs("experiment=own")


def test_a_launch_has_one_time():
    assert len({config["output_dir"] for config in configs("output_dir=out/${now:%S.%f} seed=range(50)")}) == 1


def test_hydras_spellings_mean_what_they_do_there():
    write("experiment/own.yaml", "runs: 2\nk: 4")
    [config] = configs(
        "experiment=own ~k store=NULL +tag=t encoding=integer output_dir=${tag}/${hydra:runtime.choices.encoding}"
    )
    assert [config[key] for key in ("runs", "k", "store", "output_dir")] == [2, None, None, "t/integer"]
    assert [one["tightness"] for one in configs("tightness=range(0.2,0.9,0.2)")] == [0.2, 0.4, 0.6, 0.8]


def test_a_users_primary_config_is_read_only_when_named():
    write("config.yaml", "runs: 7")
    write("short.yaml", "defaults: [config, _self_]\nruns: 2")
    notices = []
    assert prepare_sweep([], False, [Path("mine")], notices.append).cells[0].runs == 30
    assert "--config-path" in notices[0]
    assert configs("encoding=integer", primary=PrimaryConfig("short"))[0]["runs"] == 2
    found = configs("experiment=table4 instances=demo", primary=PrimaryConfig(folder=Path("mine")))
    assert (len(found), found[0]["runs"], found[0]["encoding"]["name"]) == (12, 7, "integer")
    printed = cli("-cd", "mine", "-cn", "short", "--cfg", "job", "--resolve", "~seed").stdout
    assert yaml.safe_load(printed)["runs"] == 2


def test_a_setting_that_no_run_has_is_named():
    notices = []
    prepare_sweep(["solver=greedy", "population=9", "k=2", "tightness=0.5"], False, [], notices.append)
    assert "no part in any run of this sweep: population, tightness." in notices[0]


def test_reading_options_are_axes():
    shutil.copy(EXAMPLES / "formats" / "distances.csv", "d.csv")
    reading = "instances=files", "instances.path=d.csv", "instances.radius=2,5", "instances.weights=null,people"
    runs = study_of(*reading, "solver=greedy", "k=1").table_of_runs()
    found = {
        (row["instances.radius"], pd.isna(row["instances.weights"])): row["objective"] for _, row in runs.iterrows()
    }
    assert found == {(2, True): 1, (2, False): 300, (5, True): 2, (5, False): 420}


@pytest.mark.slow
def test_a_users_own_solvers_package_does_not_hide_ours():
    Path("solvers").mkdir()
    for name in ("__init__.py", "base.py"):
        Path("solvers", name).write_text("raise RuntimeError('theirs')")
    assert "Rows covered" in cli(*SMALL).stdout
