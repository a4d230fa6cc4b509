"""Naming the machine that a time was measured on."""

import hashlib
import os
import platform
import re
from functools import cache
from pathlib import Path


@cache
def cpu_name() -> str:
    try:
        lines = Path("/proc/cpuinfo").read_text(encoding="utf-8").splitlines()
    except OSError:
        lines = []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(models, platform.processor() or platform.machine())


def machine_name() -> str:
    """The host is hashed, since reports get shared. MKCP_MACHINE gives identical nodes one name."""
    host = hashlib.sha256(platform.node().encode()).hexdigest()[:6]
    return os.environ.get("MKCP_MACHINE") or f"{cpu_name()} ({host})"


def model_of(machine: str) -> str:
    """A machine's name without the hash of its host."""
    return re.sub(r" \([0-9a-f]{6}\)$", "", machine)
