"""Running one method on one scenario."""

import dataclasses
import functools
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from sparsebeam.designer.evaluation import evaluate
from sparsebeam.designer.measurements import SensorAxis, read_recording
from sparsebeam.designer.result import Result
from sparsebeam.errors import InputError
from sparsebeam.estimators.contract import Recording
from sparsebeam.inputs.validation import Settings
from sparsebeam.inputs.yaml_files import read_yaml
from sparsebeam.methods.contract import Problem
from sparsebeam.model.prefixes import Prefix
from sparsebeam.plugins.method_settings import check_section, resolve_method
from sparsebeam.plugins.scene_spec import SceneSpec
from sparsebeam.scenes.problems import View
from sparsebeam.scenes.scenario import ScenarioFile
from sparsebeam.scenes.settings import EstimateSettings, Setup
from sparsebeam.scenes.trials import Trials

PathLike = str | os.PathLike[str]


class _DataOptions(Settings):
    variable: str | None
    sensors: SensorAxis | None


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
    content = scenario if isinstance(scenario, Mapping) else _read_scenario(Path(scenario))
    settings = ScenarioFile.parse({**content, **(overrides or {})})
    estimate = EstimateSettings.parse({"loading": loading, "taper": taper})
    options = _DataOptions.parse({"variable": variable, "sensors": sensors})
    check_section(settings.method)
    if isinstance(method, str):
        spec = resolve_method({"use": method, **(parameters or {})}, settings.method, settings)
        prefix, view = spec.prefix, spec.view
    else:
        spec, prefix = None, settings.prefix()
        function: Callable[[Problem], Any] = functools.partial(method, **parameters or {})
        view = View(label=getattr(method, "__name__", "function"), fixed=prefix.indices)

    measured = _measured(settings, prefix, covariance, snapshots, options)
    if measured is None:
        _require_a_model(settings, {**dict(options), "loading": loading, "taper": taper})
    setup = Setup(seed=0, scenario=settings, estimate=estimate)
    scene = SceneSpec.of(settings)
    own_scenes = scene.in_this_process() if scene else None
    trials = Trials(setup, settings.doa, range(1), own_scenes=own_scenes, measured=measured)
    if measured is not None:
        partial = len(measured.sensors) < trials.aperture.size
        view = dataclasses.replace(view, estimator="coarray" if partial else "sample")
        _require_usable_data(trials, view)
    # One design has one random stream, whatever its method is called.
    problems = dataclasses.replace(trials.problems(view), stream=0)

    if spec is not None:
        if reason := spec.objection(problems[0]):
            raise InputError(f"{spec.label} cannot take this scenario: {reason}.")
        function = spec.load()
    return evaluate(trials, view, prefix, problems, problems.checked(function(problems[0])))


def _read_scenario(path: Path) -> dict[str, Any]:
    """A file that it names is looked for beside it, and then in the working folder."""
    content = read_yaml(path)
    places = (
        (content.get("array"), "positions"),
        (content.get("errors"), "coupling"),
        (content, "use"),
    )
    for section, key in places:
        name = section.get(key) if isinstance(section, dict) else None
        if section and isinstance(name, str) and (path.parent / name.split(":")[0]).is_file():
            section[key] = str(path.parent / name)
    return content


def _measured(
    settings: ScenarioFile, prefix: Prefix, covariance: Any, snapshots: Any, options: _DataOptions
) -> Recording | None:
    if covariance is None and snapshots is None:
        return None
    if covariance is not None and snapshots is not None:
        raise InputError("Give a covariance or snapshots, not both.")
    return read_recording(
        snapshots if covariance is None else covariance,
        are_snapshots=covariance is None,
        size=settings.array.aperture().size,
        prefix=prefix,
        variable=options.variable,
        sensors=options.sensors,
    )


def _require_a_model(settings: ScenarioFile, data_options: dict[str, Any]) -> None:
    if used := [name for name, value in data_options.items() if value]:
        raise InputError(f"--{used[0]} applies to data. Add --covariance or --snapshots.")
    if any(source.snr_db is None for source in settings.sources):
        raise InputError("sources: give each an snr_db. It may be left out only with data.")


def _require_usable_data(trials: Trials, view: View) -> None:
    if view.knows != "data" and "jammers" not in trials.setup.scenario.model_fields_set:
        raise InputError(
            "This method needs the jammers. List them in the scenario, or use another."
        )
    (estimate,), size = trials.estimates(view), trials.aperture.size
    if estimate.missing_rank and not trials.setup.estimate.loading:
        raise InputError(
            f"The covariance is singular (rank {size - estimate.missing_rank} of {size}), as it is "
            "with fewer snapshots than sensors, or too few digits. Add diagonal loading, such as "
            "--loading 1."
        )
