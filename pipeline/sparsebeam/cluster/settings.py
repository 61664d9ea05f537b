"""The `cluster` section of a sweep's config. Its defaults are in conf/cluster."""

import re
import shlex
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from sparsebeam.inputs.validation import OneLine, Settings, Whole

Workers = Annotated[Whole, Field(ge=1, le=10_000)]
BlasThreads = Annotated[Whole, Field(ge=1, le=1024)]
Name = Annotated[str, BeforeValidator(str), Field(pattern=r"^[\w.,:@+-]+$")]
Address = Annotated[str, BeforeValidator(str), Field(pattern=r"^[\w.:/\[\]-]+$")]


def _walltime(given: Any) -> str:
    if not (isinstance(given, str) and re.fullmatch(r"(\d+-)?\d+:[0-5]\d:[0-5]\d", given)):
        raise ValueError(f'write it as "HH:MM:SS" or "D-HH:MM:SS", in quotes; got {given!r}')
    return given


def _memory(given: Any) -> str:
    if not (match := re.fullmatch(r"([1-9]\d*) ?([MGT])(i?B)?", str(given), re.IGNORECASE)):
        raise ValueError(f"give a whole number with a unit, such as 2G or 1500M; got {given!r}")
    return match[1] + match[2].upper()


def directive_words(directive: str) -> list[str]:
    """Split an item of `cluster.directives` into words, without its #SBATCH or its comment."""
    return shlex.split(directive.strip().removeprefix("#SBATCH"), comments=True)


def _directive(directive: str) -> str:
    """Refuse a directive that is not an sbatch option, or would hide jobs from the driver."""
    if re.search(r"(^|\s)(--array\b|--wait(\s|$)|--test-only|--wrap\b|-[aW])", directive):
        raise ValueError(f"with {directive!r} the driver could not follow its jobs. Leave it out")
    try:
        words = directive_words(directive)
    except ValueError:
        raise ValueError(f"{directive!r} has a quote that is not closed") from None
    if words and not words[0].startswith("-"):
        raise ValueError(f"{directive!r} is no sbatch option. Write it as --name=value")
    return directive


def _workers_per_job(given: Any) -> Any:
    if given != "node" and not (type(given) is int and given >= 1):
        raise ValueError(f"give a whole number from 1, or node; got {given!r}")
    return given


class LocalSettings(Settings):
    kind: Literal["local"]
    workers: Workers | None = None
    threads: BlasThreads = 1
    dashboard: Address | None = None


class SlurmSettings(Settings):
    kind: Literal["slurm"]
    workers: Workers
    workers_per_job: Annotated[int | Literal["node"], BeforeValidator(_workers_per_job)] = 1
    threads: BlasThreads = 1
    walltime: Annotated[str, BeforeValidator(_walltime)]
    memory: Annotated[str, BeforeValidator(_memory)] | None
    partition: Name | None = None
    account: Name | None = None
    qos: Name | None = None
    interface: Name | None = None
    prologue: list[str] = Field(default_factory=list)
    directives: list[Annotated[OneLine, AfterValidator(_directive)]] = Field(default_factory=list)
    dashboard: Address | None = None


class AllocationSettings(Settings):
    kind: Literal["allocation"]
    workers: Workers | None = None
    threads: BlasThreads | None = None
    interface: Name | None = None
    dashboard: Address | None = None


class TlsFiles(Settings):
    ca: str
    certificate: str
    key: str


class ExistingSettings(Settings):
    kind: Literal["existing"]
    address: Address | None = None
    tls: TlsFiles | None = None
    threads: BlasThreads = 1

    @model_validator(mode="after")
    def _has_address(self) -> Self:
        if self.address is None:
            raise ValueError("give the scheduler's address, as cluster.address=tcp://HOST:PORT")
        return self


OwnSettings = LocalSettings | SlurmSettings | AllocationSettings
ClusterSettings = OwnSettings | ExistingSettings
