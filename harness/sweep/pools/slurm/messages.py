"""Interpreting Slurm's error messages and the log of a job, so that the user can be told what to fix."""

import re

_MAX_LOG_LINES = 8
_MAX_LOG_LINE_LENGTH = 300
_TRANSIENT_ERROR = re.compile(
    "timed out|no answer|unable to contact|temporarily|try again|standby|connection (failure|refused|reset)"
    "|zero bytes|unexpected message|(send|receive) failure|shutdown in progress|not connected",
    re.IGNORECASE,
)
_SUBMIT_LIMIT = re.compile(r"(max|grp)_?submit", re.IGNORECASE)
# Slurm adds this text for every kind of limit, so its words say nothing about which limit was hit.
_GENERIC_POLICY_TEXT = "job violates accounting/qos policy (job submit limit, user's size and/or time limits)"
# The first phrase that occurs in a message decides what the user should check.
_KEYS_BY_PHRASE = {
    "account": "cluster.account",
    "time limit": "cluster.walltime",
    "timelimit": "cluster.walltime",
    "wall": "cluster.walltime",
    "mem": "cluster.memory (null sends no memory option)",
    "cpu": "cluster.cores",
    "processors": "cluster.cores",
    "node configuration": "cluster.cores and cluster.memory",
    "partition": "cluster.partition",  # last, since many messages about something else mention it
}


def is_transient_error(message: str) -> bool:
    """Return whether an error says that the controller was busy or unreachable. The request may still have worked."""
    return bool(_TRANSIENT_ERROR.search(message))


def is_submit_limit(message: str) -> bool:
    """Return whether an error says that the user or their group has reached a limit on submitted jobs."""
    return bool(_SUBMIT_LIMIT.search(message))


def keys_to_check(message: str, fallback: str) -> str:
    """Return the config keys that a message from Slurm points to, as words that can follow "Check".

    An example is "cluster.walltime". The result is `fallback` if the message gives no hint.
    """
    message = message.lower()
    specific_part = message.replace(_GENERIC_POLICY_TEXT, "")
    for phrase, keys in _KEYS_BY_PHRASE.items():
        if phrase in specific_part:
            return keys
    if _GENERIC_POLICY_TEXT in message:
        return "cluster.walltime, cluster.cores and your limit on submitted jobs"
    return fallback


def log_tail(log: str) -> str:
    """Return the last few distinct lines of a job's log, indented. Of a Python traceback, only the error is kept."""
    traceback_starts = " ", "Traceback", "The above"
    lines = [line for line in log.splitlines() if line.strip() and not line.startswith(traceback_starts)]
    distinct_lines = list(dict.fromkeys(lines))
    return "\n".join(f"  {line[:_MAX_LOG_LINE_LENGTH]}" for line in distinct_lines[-_MAX_LOG_LINES:])
