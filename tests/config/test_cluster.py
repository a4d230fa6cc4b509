import pytest

from harness import InputError
from harness.sweep.pools.slurm_jobs import job_script
from harness.sweep.prepare import prepare_sweep
from harness.system.console import silence
from tests.helpers import SMALL, cli


def script_for(*overrides):
    return job_script(prepare_sweep([*SMALL, *overrides], True, [], silence).launch.cluster).splitlines()


def test_a_dry_run_prints_the_job_script():
    words = "cluster=slurm", "cluster.cores=16", "cluster.partition=short", "cluster.setup=module load python/3.11"
    lines = cli(*SMALL, *words, "cluster.memory=16GB", "dry_run=true").stdout.splitlines()
    assert {"#SBATCH -p short", "#SBATCH --cpus-per-task=16", "#SBATCH --mem=16384M", "module load python/3.11"} < {
        *lines
    }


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
