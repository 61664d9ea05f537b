"""The batch script and the sbatch options of the workers' jobs, made from the config alone."""

import argparse
import math
import os
import re
import shlex
from pathlib import Path

from sparsebeam.cluster.settings import SlurmSettings, directive_words
from sparsebeam.cluster.workers import node_command
from sparsebeam.errors import InputError

# The options that we write or read ourselves, with the spellings of each.
_SPELLINGS = {
    "name": ["--job-name", "-J"],
    "time": ["--time", "-t"],
    "partition": ["--partition", "-p"],
    "account": ["--account", "-A"],
    "qos": ["--qos", "-q"],
    "memory": ["--mem", "--mem-per-cpu", "--mem-per-gpu"],
    "cores": ["--cpus-per-task", "-c"],
    "cores_per_gpu": ["--cpus-per-gpu"],
    "nodes": ["--nodes", "-N"],
    "node_list": ["--nodelist", "-w"],
    "tasks": ["--ntasks", "-n", "--ntasks-per-node", "--ntasks-per-gpu"],
    "output": ["--output", "-o"],
    "clusters": ["--clusters", "--cluster", "-M"],
}
_MEBIBYTES = {"M": 1, "G": 2**10, "T": 2**20}


class JobScript:
    """The script of one driver's jobs, which all have the same name.

    `partition`, `account`, `walltime` and `clusters` are the values that will take effect: those of
    `cluster.directives`, or else of the other keys, or else of the shell's variables.
    """

    def __init__(self, settings: SlurmSettings, name: str, keys: Path) -> None:
        self.settings, self.name, self.keys, self.logs = settings, name, keys, keys.parent
        if set(str(self.logs)) & set('"\\'):
            raise InputError("out: SLURM cannot log to a path with a quote or a backslash in it.")
        self._directives = list(filter(None, map(directive_words, settings.directives)))
        self.overrides = _known_options([word for words in self._directives for word in words])
        """The options in `cluster.directives` that outrank our own, by their key in _SPELLINGS."""
        given, variable = self.overrides.get, os.environ.get
        self.partition = given("partition", settings.partition) or variable("SBATCH_PARTITION")
        self.account = given("account", settings.account) or variable("SBATCH_ACCOUNT")
        self.walltime = given("time", settings.walltime)
        self.clusters = (
            given("clusters") or variable("SBATCH_CLUSTERS") or variable("SLURM_CLUSTERS")
        )

    def options(self, *, jobs: int, workers: int) -> list[list[str]]:
        """Return sbatch's options, each as a list of words, for `jobs` jobs of `workers` each."""
        settings, overrides = self.settings, self.overrides
        log = f"{str(self.logs).replace('%', '%%')}/{'%A_%a' if jobs > 1 else '%j'}.log"
        ours = {
            "partition": settings.partition and ["-p", settings.partition],
            "account": settings.account and ["-A", settings.account],
            "qos": settings.qos and [f"--qos={settings.qos}"],
            "time": ["-t", settings.walltime],
            "nodes": ["--nodes=1"],
            "tasks": ["--ntasks=1"],
            "cores": "cores_per_gpu" not in overrides and [self._cores_option(workers)],
            "memory": settings.memory and [self._memory_option(settings.memory, workers)],
            "output": [f"--output={log}"],
        }
        options = [words for key, words in ours.items() if words and key not in overrides]
        options.append(["--no-requeue"])  # the driver replaces a pre-empted job itself
        options += self._directives
        if jobs > 1:
            options.append([f"--array=0-{jobs - 1}"])
        return [*options, [f"--job-name={self.name}"]]  # last: the driver finds its jobs by it

    def text(self, address: str, *, jobs: int, workers: int) -> str:
        """Return the script, whose workers will connect to the scheduler at `address`."""
        options = self.options(jobs=jobs, workers=workers)
        sizes = "--workers", str(workers), "--threads", str(self.settings.threads)
        lines = [
            "#!/usr/bin/env bash",
            *(f"#SBATCH {' '.join(map(_quoted, words))}" for words in options),
            *self.settings.prologue,
            f"exec {shlex.join(node_command(address, self.keys, *sizes))}",
        ]
        return "\n".join(lines) + "\n"

    def _cores_option(self, workers: int) -> str:
        whole = self.settings.workers_per_job == "node"
        return "--exclusive" if whole else f"--cpus-per-task={workers * self.settings.threads}"

    def _memory_option(self, per_worker: str, workers: int) -> str:
        amount, unit = int(per_worker[:-1]), per_worker[-1]
        if self.settings.workers_per_job == "node":
            if not self.overrides.keys() & {"cores", "cores_per_gpu"}:
                return "--mem=0"  # the whole node's, even if that is under `per_worker` a core
            return f"--mem-per-cpu={math.ceil(amount * _MEBIBYTES[unit] / self.settings.threads)}M"
        return f"--mem={amount * workers}{unit}"


def walltime_seconds(walltime: str) -> float:
    """Convert a time limit in any of SLURM's forms to seconds. A limit of 0 means none.

    >>> [walltime_seconds(each) for each in ("5", "5:30", "1:00:00", "1-12", "0", "UNLIMITED")]
    [300, 330, 3600, 129600, inf, inf]
    """
    if not (found := re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", walltime)):
        return math.inf
    days, parts = found[1], [int(part) for part in found[2].split(":")]
    units = (3600, 60, 1) if days or len(parts) == 3 else (60, 1)
    seconds = sum(part * unit for part, unit in zip(parts, units, strict=False))
    return (int(days or 0) * 86400 + seconds) or math.inf


def _known_options(words: list[str]) -> dict[str, str]:
    """Return the values that these sbatch arguments give to the options in _SPELLINGS."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    for key, spellings in _SPELLINGS.items():
        parser.add_argument(*spellings, dest=key, default=argparse.SUPPRESS)
    try:
        return vars(parser.parse_known_args(words)[0])
    except argparse.ArgumentError as error:
        raise InputError(f"cluster.directives: {error}. Write it as --name=value.") from None


def _quoted(word: str) -> str:
    """Quote a word for an #SBATCH line, which sbatch does not read as a shell would."""
    if not re.search(r"[\s#'\"]", word):
        return word
    return f"'{word}'" if '"' in word else f'"{word}"'
