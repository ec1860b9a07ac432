"""What the times were taken on."""

from __future__ import annotations

import platform
from importlib import metadata
from pathlib import Path

import annuity_core
from annuities import __version__
from annuities._base.batch import thread_count


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text(encoding="utf-8").splitlines() if listing.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())


def describe() -> dict[str, str | int]:
    versions = {name: found.version for name in ("numpy", "numba") for found in metadata.distributions(name=name)}
    return {
        "processor": _processor(),
        "cores": thread_count(-1),
        "system": f"{platform.system()} {platform.machine()}",
        "instruction_set": annuity_core.instruction_set,
        "annuities": __version__,
        "python": platform.python_version(),
        **versions,
    }


def heading() -> list[str]:
    facts = describe()
    hardware = "{processor}, {cores} cores, {system}; {instruction_set} kernels".format_map(facts)
    software = (f"{name} {facts[name]}" for name in ("annuities", "python", "numpy", "numba") if name in facts)
    return [hardware, ", ".join(software)]
