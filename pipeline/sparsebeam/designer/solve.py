"""Running one method on one scenario."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from sparsebeam.designer import measurements
from sparsebeam.designer.evaluation import evaluate
from sparsebeam.designer.measurements import Measured, SensorAxis
from sparsebeam.designer.result import Result
from sparsebeam.errors import InputError
from sparsebeam.inputs.matrix_files import as_matrix, read_matrix
from sparsebeam.inputs.validation import Number, Settings
from sparsebeam.inputs.yaml_files import read_yaml
from sparsebeam.methods.contract import Problem, checked
from sparsebeam.model.prefixes import Prefix
from sparsebeam.model.signals import hermitian, source_factor, source_steering
from sparsebeam.plugins.method_settings import check_section, resolve_method
from sparsebeam.scenes.scenario_file import Scenario

PathLike = str | os.PathLike[str]


class _DataOptions(Settings):
    variable: str | None
    sensors: SensorAxis | None
    loading: Annotated[Number, Field(ge=0, le=1e10)]
    taper: Annotated[Number, Field(ge=0, le=2)]


def design(
    scenario: PathLike | Mapping[str, Any],
    method: str | Callable[[Problem], Any] = "exact",
    *,
    parameters: Mapping[str, Any] | None = None,
    overrides: Mapping[str, Any] | None = None,
    covariance: PathLike | ArrayLike | None = None,
    snapshots: PathLike | ArrayLike | None = None,
    variable: str | None = None,
    sensors: SensorAxis | None = None,
    loading: float = 0.0,
    taper: float = 0.0,
) -> Result:
    """Design one array, as `sparsebeam design` does.

    `scenario` is a YAML file or the same as a dict, and `overrides` replace its top-level keys.
    `method` is a name, a plug-in or a function, and `parameters` are its own. With `covariance`
    or `snapshots` (a file or an array) the method sees those in place of the scenario's jammers.

    >>> scenario = {"array": {"slots": 16}, "select": 8, "sources": [{"doa": 90, "snr_db": 10}]}
    >>> jammers = [{"doa": doa, "inr_db": 10} for doa in (70, 80, 100)]
    >>> round(design(scenario | {"jammers": jammers}).sinr_db, 4)
    19.0253
    """
    content = scenario if isinstance(scenario, Mapping) else read_yaml(Path(scenario))
    scene = Scenario.parse({**content, **(overrides or {})})
    options = _DataOptions.parse(
        {"variable": variable, "sensors": sensors, "loading": loading, "taper": taper}
    )
    check_section(scene.method)
    spec = None
    if isinstance(method, str):
        spec = resolve_method({"use": method, **(parameters or {})}, scene.method, scene)
    prefix = spec.prefix if spec else scene.prefix()
    measured = _measured(scene, prefix, covariance, snapshots, options)

    def pose() -> Problem:
        return _problem(scene, prefix, measured, knows_jammers=bool(spec and spec.knows != "data"))

    if spec is None:
        assert callable(method)
        label, answer = getattr(method, "__name__", "function"), method(pose(), **parameters or {})
    elif reason := spec.objection(pose()):
        raise InputError(f"{spec.label} cannot take this scenario: {reason}.")
    else:
        label, answer = spec.label, spec.load()(pose())
    problem = pose()  # the method may have written into its own
    found = checked(answer, size=len(problem.rxx), n_select=scene.select, fixed=[*prefix.indices])
    return evaluate(label, scene, prefix, problem, found, measured)


def _measured(
    scene: Scenario, prefix: Prefix, covariance: Any, snapshots: Any, options: _DataOptions
) -> Measured | None:
    if covariance is not None and snapshots is not None:
        raise InputError("Give a covariance or snapshots, not both.")
    given = snapshots if covariance is None else covariance
    if given is None:
        if used := [name for name, value in options if value]:
            raise InputError(f"--{used[0]} applies to data. Add --covariance or --snapshots.")
        if any(source.snr_db is None for source in scene.sources):
            raise InputError("sources: give each an snr_db. It may be left out only with data.")
        return None
    aperture, fixed = scene.array.aperture(), np.array(prefix.indices, np.int64)
    if isinstance(given, str | os.PathLike):
        matrix = read_matrix(Path(given), options.variable)
    else:
        matrix = as_matrix(given, "The array")
    if covariance is None:
        sizes = {aperture.size, len(fixed)} - {0}
        matrix = measurements.sample_covariance(matrix, sizes, options.sensors)
    if len(matrix.values) == len(fixed) and not prefix.listed_in_order:
        raise InputError(
            "fixed is not in rising order, so it is unclear which row of the data is which "
            "sensor. Put both in rising order of slot."
        )
    return measurements.prepare(
        matrix, aperture, fixed, loading=options.loading, taper=options.taper
    )


def _problem(
    scene: Scenario, prefix: Prefix, measured: Measured | None, *, knows_jammers: bool
) -> Problem:
    if knows_jammers and measured and scene.jammers is None:
        raise InputError(
            "This method needs the jammers. List them in the scenario, or use another."
        )
    positions, sources = scene.array.aperture().positions, scene.model_sources()
    factor, jammers = source_factor(positions, sources), scene.model_jammers()
    rs = factor @ hermitian(factor)
    return Problem(
        rxx=measured.rxx.copy() if measured else jammers.covariance() + rs,
        rs=rs,
        n_select=scene.select,
        fixed=np.array(prefix.indices, np.int64),
        positions=positions,
        steering=source_steering(positions, sources),
        factor=factor,
        estimated=measured is not None,
        jammers=jammers if knows_jammers else None,
    )
