"""Running one method on one scenario."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from numpy.typing import ArrayLike
from pydantic import Field

from sparsebeam.designer.conditioning import FLOOR_HIDDEN, cover_rounding
from sparsebeam.designer.evaluation import evaluate
from sparsebeam.designer.measurements import SensorAxis, read_recording
from sparsebeam.designer.notes import MEAN_REMOVED
from sparsebeam.designer.result import Result
from sparsebeam.designer.screening import Screened, describe_faults, screen
from sparsebeam.errors import InputError
from sparsebeam.inputs.validation import Settings, Whole
from sparsebeam.inputs.yaml_files import read_yaml
from sparsebeam.methods.contract import Problem
from sparsebeam.model.constraints import Constraints
from sparsebeam.model.feasibility import require_possible
from sparsebeam.model.prefixes import Prefix
from sparsebeam.plugins.method_settings import check_section, resolve_method
from sparsebeam.plugins.scene_spec import SceneSpec
from sparsebeam.scenes.problems import View
from sparsebeam.scenes.scenario import ScenarioFile
from sparsebeam.scenes.settings import EstimateSettings, Setup
from sparsebeam.scenes.trials import Trials
from sparsebeam.user_paths import PathLike, user_path


class _DataOptions(Settings):
    """The arguments of `design` that apply only to measured data."""

    variable: str | None
    sensors: SensorAxis | None
    estimator: Literal["auto", "sample", "fit"] | None
    count: Annotated[Whole, Field(ge=1, le=10**15)] | None
    loading: float | None
    taper: float | None
    keep_offset: bool

    def estimator_for(self, *, prefix_only: bool) -> str:
        """Return the estimator's name, for data of the prefixed sensors alone if `prefix_only`.

        Loading and a taper are remedies for the sample covariance, so either makes that the
        default.
        """
        default = "auto" if self.loading is None and self.taper is None else "sample"
        name = self.estimator or default
        return "coarray" if name == "sample" and prefix_only else name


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
    loading: float | None = None,
    taper: float | None = None,
    estimator: Literal["auto", "sample", "fit"] | None = None,
    count: int | None = None,
    keep_offset: bool = False,
) -> Result:
    """Choose P of N slots for one scenario, and weights for them, as `sparsebeam design` does.

    The aim is the selection S and the weights w on it with the highest

        SINR = wᴴ·Rs[S,S]·w / wᴴ·Rn[S,S]·w

    where Rs is the covariance of the wanted sources, and Rn that of the jammers and noise. They
    come from the scenario, or are estimated from `covariance` or `snapshots`. Such data cover M
    sensors: all N slots, or just those in the scenario's `fixed`, in rising order. Their scale does
    not matter.

    Args:
        scenario:     A YAML file, or the same keys as a dict. Whatever is random in it is drawn
                      as in trial 0 of seed 0.
        method:       A method's name, a plug-in, or a function of a Problem.
        parameters:   The method's own parameters.
        overrides:    Replacements for the scenario's top-level keys.
        covariance:   X·Xᴴ/T, (M, M), as an array or a .npy, .npz, .mat or text file.
        snapshots:    The complex samples X, (M, T) or (T, M), as an array or such a file.
        variable:     The matrix's name, if the file has several; "s.R" for a struct's field.
        sensors:      "rows" or "columns", if the shape of the snapshots fits both ways.
        loading:      Diagonal loading, in units of the noise power.
        taper:        The width in cos θ to which every null is broadened.
        estimator:    "sample" is the sample covariance, "fit" a scene that is fitted to the data,
                      and "auto" the fit with fallbacks. The default is "auto", or "sample" if
                      `loading` or `taper` is given. For data of the `fixed` sensors alone, "sample"
                      is augmented to all N slots through the co-array.
        count:        The number of snapshots T behind `covariance`. Without it, T is estimated.
        keep_offset:  Keep the snapshots' mean over time, because the source is itself a constant.
                      Otherwise a mean that is beyond chance is taken out.

    The arguments from `variable` on apply only to data.

    Returns a Result, with the `selection`, its `weights`, `sinr_db` (or with data, perhaps
    `estimated_sinr_db`), `notes`, and methods that plot it. Raises InputError if the scenario, the
    data or an argument is wrong, or if the method cannot take the scenario.

    >>> scenario = {"array": {"slots": 16}, "select": 8, "sources": [{"doa": 90, "snr_db": 10}]}
    >>> jammers = [{"doa": doa, "inr_db": 10} for doa in (70, 80, 100)]
    >>> round(design(scenario | {"jammers": jammers}).sinr_db, 4)
    19.0253
    """
    content = scenario if isinstance(scenario, Mapping) else _read_scenario(user_path(scenario))
    settings = ScenarioFile.parse({**content, **(overrides or {})})
    estimate = EstimateSettings.parse({"loading": loading or 0, "taper": taper or 0})
    options = _DataOptions.parse(
        {
            "variable": variable,
            "sensors": sensors,
            "estimator": estimator,
            "count": count,
            "loading": loading,
            "taper": taper,
            "keep_offset": keep_offset,
        }
    )
    check_section(settings.method)
    if isinstance(method, str):
        spec = resolve_method({"use": method, **(parameters or {})}, settings.method, settings)
        prefix, view = spec.prefix, spec.view
        if spec.estimate:
            raise InputError("A method's `estimate` is for sweeps. Use --loading or --taper here.")
    else:
        spec, prefix = None, settings.prefix()
        function: Callable[[Problem], Any] = functools.partial(method, **parameters or {})
        view = View(label=getattr(method, "__name__", "function"), constraints=settings.rules())
    constraints = view.constraints

    data = _read_data(settings, prefix, covariance, snapshots, options)
    if data is None:
        _check_without_data(settings, dict(options))
    _require_possible(settings, constraints, data.faults if data else {})
    scene = SceneSpec.of(settings)
    trials = Trials(
        Setup(seed=0, scenario=settings, estimate=estimate),
        settings.doa,
        range(1),
        own_scenes=scene.in_this_process() if scene else None,
        measured=data.recording if data else None,
        slots=data.slots if data else None,
    )
    if data:
        name = options.estimator_for(prefix_only=len(data.recording.sensors) < len(data.slots))
        view = dataclasses.replace(view, constraints=constraints.among(data.slots), estimator=name)
        _require_usable_data(trials, view, data)
    # Every method gets the same random stream here, so its answer does not depend on its label.
    problems = dataclasses.replace(trials.problems(view), stream=0)

    if spec is not None:
        if reason := spec.objection(problems[0]):
            raise InputError(f"{spec.label} cannot take this scenario: {reason}.")
        function = spec.load()
    result = evaluate(trials, view, problems, problems.checked(function(problems[0])), data)
    if prefix.caveat:
        result.notes.insert(0, prefix.caveat)
    return dataclasses.replace(result, constraints=constraints)


def _read_scenario(path: Path) -> dict[str, Any]:
    """Return the keys of a scenario file.

    A file that it names is looked for beside it first, and then in the working folder.
    """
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


def _read_data(
    settings: ScenarioFile, prefix: Prefix, covariance: Any, snapshots: Any, options: _DataOptions
) -> Screened | None:
    """Return the measured data, checked and without bad channels, or None if there are none."""
    if covariance is None and snapshots is None:
        return None
    if covariance is not None and snapshots is not None:
        raise InputError("Give a covariance or snapshots, not both.")
    size = settings.array.aperture().size
    recording, notes = read_recording(
        snapshots if covariance is None else covariance,
        are_snapshots=covariance is None,
        size=size,
        prefix=prefix,
        variable=options.variable,
        sensors=options.sensors,
        count=options.count,
        keep_offset=options.keep_offset,
    )
    data = screen(recording, size=size, fixed=prefix.indices, select=settings.select)
    is_fitted = options.estimator_for(prefix_only=False) != "sample"
    if is_fitted and (covered := cover_rounding(data.recording)):
        notes.append(FLOOR_HIDDEN.format(covered.digits))
        data = dataclasses.replace(data, recording=covered, floor_hidden=True)
    return dataclasses.replace(data, notes=notes)


def _require_possible(settings: ScenarioFile, given: Constraints, faults: dict[int, str]) -> None:
    """Raise InputError if no array keeps the rules, with each bad channel as a forbidden slot."""
    if given.beyond_prefix:
        rules = dataclasses.replace(given, forbidden=tuple(sorted({*given.forbidden, *faults})))
        try:
            require_possible(rules.on(settings.array.aperture().positions, settings.select))
        except InputError as error:
            cause = f"In these data, {describe_faults(faults)}. " if faults else ""
            raise InputError(f"{cause}{error}") from None


def _check_without_data(settings: ScenarioFile, data_options: dict[str, Any]) -> None:
    """Raise InputError if an option needs data, or if a source lacks the power that data give."""
    if used := [name for name, value in data_options.items() if value]:
        raise InputError(
            f"--{used[0].replace('_', '-')} applies to data. Add --covariance or --snapshots."
        )
    if any(source.snr_db is None for source in settings.sources):
        raise InputError("sources: give each an snr_db. It may be left out only with data.")


def _require_usable_data(trials: Trials, view: View, data: Screened) -> None:
    """Raise InputError if the method needs jammers that are not listed, or Rxx is singular."""
    if view.knows != "data" and "jammers" not in trials.setup.scenario.model_fields_set:
        raise InputError(
            "This method needs the jammers. List them in the scenario, or use another."
        )
    (estimate,), size = trials.estimates(view), trials.aperture.size
    if estimate.missing_rank and not trials.setup.estimate.loading:
        if data.mean_removed:
            raise InputError(f"The covariance is singular. {MEAN_REMOVED}")
        raise InputError(
            f"The covariance is singular (rank {size - estimate.missing_rank} of {size}), as it is "
            "with fewer snapshots than sensors, or too few digits. Add diagonal loading, such as "
            "--loading 1, or use --estimator auto."
        )
