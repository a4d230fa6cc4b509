"""How Slurm's commands identify jobs and clusters, and how to read the output of sbatch and squeue.

A site can have several Slurm clusters, and a job's id is unique only within one. The name "" means the default cluster.
"""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from harness.config.cluster import sbatch_flag

SQUEUE_OPTIONS = "--noheader", "--all", "--states=all", "--format=%i|%T|%r"  # gives lines of ID|STATE|REASON
GONE = "GONE"  # not a state of Slurm's: it stands for a job that squeue no longer lists
_FINAL_STATES = {
    "COMPLETED",
    "CANCELLED",
    "FAILED",
    "TIMEOUT",
    "NODE_FAIL",
    "PREEMPTED",
    "BOOT_FAIL",
    "DEADLINE",
    "OUT_OF_MEMORY",
    GONE,
}
# Slurm holds a job for these reasons until someone releases it. A hold that a person has placed is not among them.
_HELD_AFTER_FAILURE = re.compile("requeued.held|requeued.in.held|JobHoldMaxRequeue", re.IGNORECASE)
# Sites add banners to any output, so only complete lines of these forms count.
_SBATCH_LINE = re.compile(r"^(?:Submitted batch job )?(\d+)(?:(?:;| on cluster )([\w.-]+))?[ \t]*$", re.MULTILINE)
_SQUEUE_LINE = re.compile(r"^(?:CLUSTER: ([\w.-]+)|[ \t]*(\d+)\|([A-Z_]+)\|(.*?))[ \t]*$", re.MULTILINE)


class SlurmJob(NamedTuple):
    """The identity of a submitted job."""

    id: str
    cluster_name: str = ""


class JobState(NamedTuple):
    """What squeue reports about a job."""

    name: str  # such as PENDING or RUNNING
    reason: str = "None"  # why the job is in this state, such as Resources; squeue prints None if there is no reason

    @property
    def has_ended(self) -> bool:
        """Whether the job is in one of Slurm's final states, successful or not."""
        return self.name in _FINAL_STATES

    @property
    def is_stuck(self) -> bool:
        """Whether Slurm has held the job after a failure, as in "launch failed requeued held", so it never starts."""
        is_waiting = self.name in ("PENDING", "REQUEUE_HOLD", "SPECIAL_EXIT")
        return is_waiting and bool(_HELD_AFTER_FAILURE.search(self.reason))


def parse_sbatch_output(output: str) -> SlurmJob | None:
    """Return the job that sbatch says it has submitted, or None if its output names none."""
    matches = _SBATCH_LINE.findall(output)
    if not matches:
        return None
    job_id, cluster_name = matches[-1]
    return SlurmJob(job_id, cluster_name)


def parse_squeue_output(output: str, requested_cluster: str) -> dict[SlurmJob, JobState]:
    """Return the state of each job that squeue lists when it is called with `SQUEUE_OPTIONS`.

    `requested_cluster` may name several clusters. A heading in the output then says which one the next jobs are on.
    """
    states = {}
    cluster_name = requested_cluster
    for heading, job_id, state, reason in _SQUEUE_LINE.findall(output):
        if job_id:
            states[SlurmJob(job_id, cluster_name)] = JobState(state, reason)
        elif requested_cluster:
            cluster_name = heading
    return states


def cluster_arguments(cluster_name: str) -> list[str]:
    """Return the arguments that direct squeue or scancel to a cluster. The default cluster needs none."""
    return [f"--clusters={cluster_name}"] if cluster_name else []


def submission_cluster(options: Sequence[str], environment: Mapping[str, str]) -> str:
    """Return the cluster, or the comma-separated clusters, to which sbatch submits with these options and variables."""
    names = [environment.get("SLURM_CLUSTERS", ""), environment.get("SBATCH_CLUSTERS", "")]
    for option in options:
        if sbatch_flag(option) in ("-M", "--cluster", "--clusters"):
            names.append(re.sub(r"^(--\w+|-M)[= ]?", "", option))
    return next((name for name in reversed(names) if name), "")  # a later source overrides an earlier one
