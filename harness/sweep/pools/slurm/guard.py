"""The guard process, which cancels the Slurm jobs and removes their folder even if the coordinator is killed.

The guard is a small shell loop in a session of its own. The coordinator writes a line of cleanup commands to the
guard's standard input whenever its jobs change. However the coordinator ends, the operating system closes that pipe,
and the guard then runs the last line that it read.
"""

import contextlib
import shlex
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

# It cleans up twice, two seconds apart, since a call of sbatch may have been under way. $1 is the folder.
_GUARD_SCRIPT = (
    'while read -r line; do last=$line; done; for pause in 2 0; do eval "$last"; rm -rf -- "$1"; sleep $pause; done'
)


def start_guard(folder: Path, environment: Mapping[str, str]) -> "subprocess.Popen[bytes]":
    """Start a guard that runs its cleanup commands and removes `folder` when its standard input is closed."""
    return subprocess.Popen(
        ["sh", "-c", _GUARD_SCRIPT, "sh", folder],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=environment,
        start_new_session=True,
        bufsize=0,
    )


def set_cleanup_commands(guard: Any, commands: Iterable[Sequence[str]]) -> None:
    """Replace the commands that a guard will run. Do nothing if it has already been triggered or has died."""
    with contextlib.suppress(OSError, ValueError):
        guard.stdin.write(f"{as_shell_line(commands)}\n".encode())


def trigger_guard(guard: Any) -> None:
    """Make a guard clean up now, without waiting for it to finish."""
    guard.stdin.close()


def as_shell_line(commands: Iterable[Sequence[str]]) -> str:
    """Quote commands, each a list of arguments, and join them into one line for a shell."""
    return "; ".join(shlex.join(command) for command in commands)
