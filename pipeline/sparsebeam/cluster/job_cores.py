"""The cores and tasks of the SLURM job that this process runs in."""

import os
import re
from typing import NamedTuple, Self


class JobCores(NamedTuple):
    """What a SLURM job holds. SLURM's CPUs count as cores."""

    cores: list[int]
    """The number of cores on each node."""
    tasks: list[int]
    """The number of tasks on each node."""
    cores_here: int | None
    """The number of cores on this host; None where salloc has opened a shell on a login node."""
    cores_per_task: int

    @classmethod
    def from_environment(cls) -> Self | None:
        """Read SLURM's environment variables. Return None outside a job."""
        variable = os.environ.get
        cores = _expand_counts(variable("SLURM_JOB_CPUS_PER_NODE", ""))
        if not (cores and variable("SLURM_JOB_ID")):
            return None
        tasks = _expand_counts(variable("SLURM_TASKS_PER_NODE", ""))
        return cls(
            cores=cores,
            tasks=tasks if len(tasks) == len(cores) else cores,
            cores_here=int(variable("SLURM_CPUS_ON_NODE") or 0) or None,
            cores_per_task=int(variable("SLURM_CPUS_PER_TASK") or 1),
        )


def _expand_counts(counts: str) -> list[int]:
    """Expand SLURM's compressed list into one count for each node.

    >>> _expand_counts("4(x2),1")
    [4, 4, 1]
    """
    groups = re.findall(r"(\d+)(?:\(x(\d+)\))?", counts)
    return [int(count) for count, nodes in groups for _ in range(int(nodes or 1))]
