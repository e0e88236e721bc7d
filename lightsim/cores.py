"""How many cores this process may use."""

import math
import os
from pathlib import Path

# What Slurm, Grid Engine, PBS, Torque and LSF grant a job. They do not always pin it to those cores.
_SCHEDULER_VARIABLES = (
    "SLURM_CPUS_PER_TASK",
    "SLURM_CPUS_ON_NODE",
    "NSLOTS",
    "NCPUS",
    "PBS_NUM_PPN",
    "LSB_DJOB_NUMPROC",
)


def usable_cores() -> int:
    """The least of the machine's cores, the CPU affinity, a container's quota and a scheduler's grant."""
    import loky

    limits = [int(loky.cpu_count())]
    limits += _scheduler_grants()
    limits += _control_group_quotas(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup"))
    return min(limits)


def _scheduler_grants() -> list[int]:
    grants = [os.environ.get(name, "") for name in _SCHEDULER_VARIABLES]
    return [int(grant) for grant in grants if grant.isdecimal() and int(grant) > 0]


def _control_group_quotas(membership: Path, root: Path) -> list[int]:
    """The quotas of this process's Linux control group and those above it. Loky reads only the topmost."""
    quotas = []
    for line in _text_of(membership).splitlines():
        if not line.startswith("0::/"):
            continue
        group = Path(line.removeprefix("0::/"))
        for folder in (group, *group.parents):
            quota_us, _, period_us = _text_of(root / folder / "cpu.max").partition(" ")
            if quota_us.isdecimal():
                quotas.append(math.ceil(int(quota_us) / int(period_us)))
    return quotas


def _text_of(path: Path) -> str:
    try:
        return path.read_text("utf-8", errors="replace")
    except OSError:
        return ""
