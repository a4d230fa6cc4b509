"""What Slurm's messages and a job's log mean."""

import re

_LOG_LINES = 8
_PASSING = re.compile(
    "timed out|no answer|unable to contact|temporarily|try again|standby|connection (failure|refused|reset)"
    "|zero bytes|unexpected message|(send|receive) failure|shutdown in progress|not connected",
    re.IGNORECASE,
)
_ANY_POLICY = "job violates accounting/qos policy (job submit limit, user's size and/or time limits)"
_KEY_FOR_WORD = {
    "account": "account",
    "time limit": "walltime",
    "timelimit": "walltime",
    "wall": "walltime",
    "mem": "memory",
    "cpu": "cores",
    "processors": "cores",
    "node configuration": "cores and cluster.memory",
    "partition": "partition",  # last, as many messages mention it in passing
}


def is_passing(message: str) -> bool:
    """Whether the controller was busy or away. It may have acted on the request all the same."""
    return bool(_PASSING.search(message))


def is_submit_limit(message: str) -> bool:
    return bool(re.search(r"(max|grp)_?submit", message, re.IGNORECASE))


def key_named_by(message: str, fallback: str) -> str:
    """The key of ours that a message is about."""
    cause = message.lower().replace(_ANY_POLICY, "")
    fallback = fallback if cause == message.lower() else "walltime, cluster.cores and your limit on submitted jobs"
    return "cluster." + next((key for word, key in _KEY_FOR_WORD.items() if word in cause), fallback)


def end_of(log: str) -> str:
    """Without Python's tracebacks, whose last lines say it all."""
    lines = (line for line in log.splitlines() if line.strip() and not line.startswith((" ", "Traceback", "The above")))
    return "\n".join(f"  {line[:300]}" for line in list(dict.fromkeys(lines))[-_LOG_LINES:])
