"""Name the machine that a time was measured on."""

import hashlib
import os
import platform
import re
from functools import cache
from pathlib import Path


@cache
def cpu_name() -> str:
    """Return the model name of this machine's CPU, or its architecture if the system does not tell the model."""
    try:
        lines = Path("/proc/cpuinfo").read_text(encoding="utf-8").splitlines()
    except OSError:
        lines = []
    for line in lines:
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def machine_name() -> str:
    """Return the name under which runs record this machine: its CPU, and a short hash of its host name.

    The host name is hashed because reports get shared. The environment variable MKCP_MACHINE replaces the whole name,
    so that identical nodes of a cluster can count as one machine.
    """
    host_hash = hashlib.sha256(platform.node().encode()).hexdigest()[:6]
    return os.environ.get("MKCP_MACHINE") or f"{cpu_name()} ({host_hash})"


def without_host_hash(machine: str) -> str:
    """Remove the hash of the host from a name that `machine_name` returned, which leaves the CPU's model."""
    return re.sub(r" \([0-9a-f]{6}\)$", "", machine)
