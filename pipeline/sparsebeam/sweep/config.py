"""The keys of `sparsebeam run`. Their defaults are in conf/."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from sparsebeam.inputs.validation import Angle, Number, OneOrMore, Settings, Whole
from sparsebeam.methods.declaration import Backend
from sparsebeam.sweep.scenario import Setup

MOST_TRIALS = 10**7
MOST_CELLS = 10**8

Workers = Annotated[Whole, Field(ge=1, le=10_000)]
OneLine = Annotated[str, Field(pattern=r"^[^\n\r\x00]*$")]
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


def _followable(directive: str) -> str:
    if re.search(r"(^|\s)(--clusters?\b|--array\b|--wait(\s|$)|-[MaW])", directive):
        raise ValueError(f"with {directive!r} the driver could not follow its jobs. Leave it out")
    return directive


def _distinct(doas: list[float]) -> list[float]:
    if len(set(doas)) < len(doas):
        raise ValueError(f"a DOA is listed twice in {doas}. List each once")
    return [doa + 0.0 for doa in doas]


class LocalSettings(Settings):
    kind: Literal["local"]
    workers: Workers | None = None
    dashboard: Address | None = None


class SlurmSettings(Settings):
    kind: Literal["slurm"]
    workers: Workers
    walltime: Annotated[str, BeforeValidator(_walltime)]
    memory: Annotated[str, BeforeValidator(_memory)]
    partition: Name | None = None
    account: Name | None = None
    qos: Name | None = None
    interface: Name | None = None
    prologue: list[str] = Field(default_factory=list)
    directives: list[Annotated[OneLine, AfterValidator(_followable)]] = Field(default_factory=list)
    dashboard: Address | None = None


class TlsFiles(Settings):
    ca: str
    certificate: str
    key: str


class ExistingSettings(Settings):
    kind: Literal["existing"]
    address: Address | None = None
    tls: TlsFiles | None = None

    @model_validator(mode="after")
    def _has_address(self) -> Self:
        if self.address is None:
            raise ValueError("give the scheduler's address, as cluster.address=tcp://HOST:PORT")
        return self


ClusterSettings = LocalSettings | SlurmSettings | ExistingSettings


class SweepConfig(Setup):
    trials: Annotated[Whole, Field(ge=1, le=MOST_TRIALS)]
    first_trial: Annotated[Whole, Field(ge=0, le=MOST_TRIALS)]
    doas: Annotated[OneOrMore[Angle], Field(max_length=4096), AfterValidator(_distinct)]
    methods: OneOrMore[str | dict[str, Any]]
    method: dict[str, dict[str, Any]]
    out: Annotated[
        OneLine, BeforeValidator(lambda v: str(v) if type(v) is int else v), Field(min_length=1)
    ]
    backend: Backend
    timeout: Annotated[Number, Field(gt=0)] | None
    precision_db: Annotated[Number, Field(gt=0)] | None
    recompute: Annotated[list[str], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]
    dry_run: bool
    cluster: Annotated[ClusterSettings, Field(discriminator="kind")]

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if self.trials * len(self.doas) > MOST_CELLS:
            raise ValueError(f"trials times DOAs is past the limit of {MOST_CELLS:,}. Use fewer")
        for doa in (min(self.doas), max(self.doas)):
            for source in self.scenario.sources(doa):
                if not 0 <= source.doa <= 180:
                    raise ValueError(
                        f"DOA {doa:g} with scenario.source_offsets puts a source at "
                        f"{source.doa:g}°, outside 0° to 180°. Change one of them"
                    )
        return self
