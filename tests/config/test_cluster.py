from pathlib import Path

import pytest

from harness import InputError
from harness.sweep.pools.slurm.script import job_script
from harness.sweep.prepare import prepare_sweep
from harness.system.console import silence
from tests.helpers import SMALL, cli


def script_for(*overrides):
    return job_script(prepare_sweep([*SMALL, *overrides], True, [Path()], silence).launch.cluster).splitlines()


@pytest.mark.slow
def test_a_dry_run_prints_the_job_script():
    words = "cluster=slurm", "cluster.cores=16", "cluster.partition=short", "cluster.setup=module load python/3.11"
    lines = cli(*SMALL, *words, "cluster.memory=16GB", "dry_run=true").stdout.splitlines()
    assert {"#SBATCH -p short", "#SBATCH --cpus-per-task=16", "#SBATCH --mem=16384M", "module load python/3.11"} < {
        *lines
    }


@pytest.mark.parametrize(
    ("overrides", "options"),
    [
        ([], ["--mem=8192M"]),
        (["cluster.memory=null"], []),
        (["cluster.memory=1.5G"], ["--mem=1536M"]),
        (["cluster.directives=--mem-per-cpu=2G"], ["--mem-per-cpu=2G"]),
    ],
)
def test_memory_is_asked_for_unless_it_is_null(overrides, options):
    lines = script_for("cluster=slurm", *overrides)
    assert [line.removeprefix("#SBATCH ") for line in lines if line.startswith("#SBATCH --mem")] == options


def test_submitits_keys_are_mapped():
    keys = "partition=p", "account=a", "timeout_min=90", "mem_gb=4", "cpus_per_task=3", "qos=q", "constraint=c"
    keys += "setup=[echo hello]", "additional_parameters={nice:5}", "array_parallelism=2"
    lines = script_for("hydra/launcher=submitit_slurm", *(f"hydra.launcher.{key}" for key in keys))
    options = "-p p", "-A a", "-t 90", "--mem=4096M", "--cpus-per-task=3", "--qos=q", "--constraint=c", "--nice=5"
    assert {"echo hello", *(f"#SBATCH {option}" for option in options)} < {*lines}
    with pytest.raises(InputError, match="gpus_per_node cannot apply"):
        script_for("hydra/launcher=submitit_slurm", "hydra.launcher.gpus_per_node=1")


@pytest.mark.parametrize("key", ["partition", "account", "interface", "memory", "walltime", "directives", "cores"])
@pytest.mark.parametrize("value", ["1\necho two", "1; echo two", "--qos=a\necho two", "--qos=$(echo two)", "1 -n 2"])
def test_only_setup_can_add_to_the_script(key, value):
    with pytest.raises(InputError, match=key):
        script_for("cluster=slurm", f"cluster.{key}='{value}'")


@pytest.mark.parametrize("directive", ["--array=1-5", "--arr=1-5", "-J mine", "--time=5", "--chdir=elsewhere"])
def test_a_directive_cannot_undo_what_the_harness_sets(directive):
    with pytest.raises(InputError, match="sets itself"):
        script_for("cluster=slurm", f"cluster.directives={directive}")


@pytest.mark.parametrize("account", ["2024_047", "0123", "1e5", "1.10", "no", "0x1F"])
@pytest.mark.parametrize(
    "source",
    [
        "defaults: [{override /cluster: slurm}]\ncluster:\n  walltime: 12:00:00\n  account: ACCOUNT",
        "defaults: [{override /cluster: mine}]",
        "matrix:\n  cluster: slurm\n  cluster.walltime: [12:00:00]\n  cluster.account: ACCOUNT",
        "defaults: [{override /cluster: slurm}]\nt: 12:00:00\na: ACCOUNT\ncluster: {walltime: '${t}', account: '${a}'}",
        "defaults: [{override /cluster: slurm}]\nhydra:\n  launcher:\n    timeout_min: 12:00:00\n    account: ACCOUNT",
    ],
    ids=["experiment", "group", "matrix", "interpolated", "submitit"],
)
def test_text_reaches_the_script_as_a_file_has_it(source, account):
    files = {"experiment/it": source, "cluster/mine": "defaults: [slurm]\nwalltime: 12:00:00\naccount: ACCOUNT"}
    for name, text in files.items():
        Path(name).parent.mkdir()
        Path(f"{name}.yaml").write_text(text.replace("ACCOUNT", account))
    assert {"#SBATCH -t 12:00:00", f"#SBATCH -A {account}"} < {*script_for("experiment=it")}


@pytest.mark.parametrize(
    ("override", "option"),
    [
        ("cluster.account=2024_047", "-A 2024_047"),
        ("cluster.partition=1e3,short", "-p 1e3,short"),
        ("hydra.launcher={account:2024_047,cpus_per_task:3}", "-A 2024_047"),
        ("hydra.launcher.qos=1_0", "--qos=1_0"),
        ("hydra.launcher.additional_parameters={wckey:1.50,exclusive:true}", "--wckey=1.50"),
    ],
)
def test_text_reaches_the_script_as_it_was_typed(override, option):
    assert f"#SBATCH {option}" in script_for("cluster=slurm", override)


@pytest.mark.slow
def test_a_dry_run_says_what_is_inherited():
    variables = {"SBATCH_PARTITION": "gpu", "SBATCH_QOS": "low", "SBATCH_ACCOUNT": "lab", "SBATCH_WAIT": "1"}
    words = "cluster=slurm", "cluster.partition=short", "cluster.directives=-q high", "dry_run=true"
    assert cli(*SMALL, *words, env=variables).stdout.splitlines()[-2:] == [
        "Inherited from your environment: SBATCH_ACCOUNT=lab.",
        "Ignored in favour of the cluster settings: SBATCH_PARTITION, SBATCH_QOS, SBATCH_WAIT.",
    ]
