"""The problems that a sweep poses, one at a time and with no cluster."""

import functools
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sparsebeam.api.settings import points_of
from sparsebeam.config.schema import SweepConfig
from sparsebeam.config.unused_keys import require_scenario_keys_used
from sparsebeam.designer.evaluation import evaluate
from sparsebeam.designer.result import Result
from sparsebeam.errors import InputError
from sparsebeam.methods.contract import InvalidDesign, Problem
from sparsebeam.model.feasibility import require_possible
from sparsebeam.plugins.method_settings import check_section, resolve_method, split_entry
from sparsebeam.plugins.method_spec import MethodSpec
from sparsebeam.plugins.python.callables import name_of
from sparsebeam.plugins.python.loading import (
    keywords_of,
    restoring_global_generators,
    seed_global_generators,
)
from sparsebeam.plugins.scene_spec import SceneSpec
from sparsebeam.plugins.shared_keys import keys_for_function
from sparsebeam.scenes.problems import View
from sparsebeam.scenes.scene import Scene
from sparsebeam.scenes.scoring import Answers, score
from sparsebeam.scenes.settings import SweepSetup
from sparsebeam.scenes.trials import DrawScenes, Trials
from sparsebeam.store.damage import require_whole
from sparsebeam.store.reader import Store
from sparsebeam.sweep.method_choice import require_feasible
from sparsebeam.sweep.replay import stored_design
from sparsebeam.sweep.stored_run import StoredRun
from sparsebeam.user_paths import PathLike


@dataclass(frozen=True)
class _Context:
    """What all the trials of one call to `trials` share."""

    setup: SweepSetup
    own_scenes: DrawScenes | None
    config: Mapping[str, Any]
    stored: StoredRun | None = None


class Trial:
    """One trial of a sweep, as `sparsebeam.trials` yields it.

    It is drawn when it is first used, exactly as a sweep with the same settings draws it.

    Attributes:
        doa: The swept direction of the source, in degrees.
        index: The trial's number at that DOA, counted from 0.
        problem: What a method is given.
        scene: The true signals and noise.
    """

    def __init__(self, sweep: _Context, doa: float, index: int) -> None:
        self.doa, self.index, self._sweep = doa, index, sweep

    def __repr__(self) -> str:
        return f"Trial(doa={self.doa:g}, index={self.index})"

    @property
    def problem(self) -> Problem:
        """The `Problem` that a method with no settings of its own is given.

        Each access makes a new copy, which you may write into. Its `rng` is not the one that your
        method gets in a sweep, which depends on the method's label; `design` uses that one.
        """
        return self._trials.problems(self._trials.plain_view)[0]

    @property
    def scene(self) -> Scene:
        """The true signals and noise as a `Scene`, after any array errors and scene function.

        Each access makes a new copy.
        """
        return self._trials.true_scenes()[0]

    def score(self, answer: Any) -> float:
        """Return the true SINR of a selection S under its optimum weights, in dB.

            SINR = λmax(Rn[S,S]⁻¹·Rs[S,S])

        Rs and Rn are the true covariances of the sources and of the jammers and noise. This is a
        sweep's `sinr_db`.

        Args:
            answer: What a method may return: P indices from 0, a mask of the N slots, or a
                `Design`, whose weights do not count here.

        Raises:
            InputError: The answer is not P distinct slots, or breaks the prefix or a constraint.
        """
        problems = self._trials.problems(self._trials.plain_view)
        try:
            answers = Answers.to_first(problems, problems.checked(answer))
        except InvalidDesign as error:
            raise InputError(f"The answer is invalid: {error}.") from None
        return float(score(self._trials.scenes, problems, answers).sinr_db[0])

    def design(
        self,
        method: str | Callable[..., Any] = "exact",
        *,
        parameters: Mapping[str, Any] | None = None,
    ) -> Result:
        """Run a method on this trial as a sweep would, and return its scored design.

        The method runs in this process with no time limit, so a debugger can reach it, and any
        exception of its own reaches you. So does InvalidDesign, if its answer is not valid.

        Args:
            method: A built-in name, a label of the sweep, "file.py:function", or a function of
                a `Problem`. A name has the parameters that the sweep's settings give it. The
                label of a Python object in a stored run gives the stored design.
            parameters: The method's own parameters, and any of the keys label, fixed,
                constraints, knows, estimator and estimate.

        Returns:
            The same kind of result as `sparsebeam.design`, with `selection`, `weights`,
            `sinr_db`, `plot_beampattern` and more.

        Raises:
            InputError: There is no such method, or it cannot take this scenario.
        """
        trials, stored, given = self._trials, self._sweep.stored, dict(parameters or {})
        if callable(method):
            theirs = keys_for_function(given, lambda: keywords_of(method))
            entry, given = split_entry({"use": "", **given}, "", theirs=theirs)
            estimator, estimate = entry.estimation(trials.setup.estimate)
            view = View(
                label=entry.label or name_of(method),
                constraints=trials.setup.scenario.rules(entry.fixed, entry.constraints),
                knows=entry.knows or "data",
                estimator=estimator,
                estimate=estimate,
            )
            function: Callable[[Problem], Any] = functools.partial(method, **given)
        else:
            if stored and method in stored.manifest.records and not given:
                spec = stored.method(method)
                if spec is None:  # it was a Python object, so only its answer is left
                    return stored_design(stored, trials, method)
            else:
                spec = self._resolve({"use": method, **given})
            require_feasible(spec, trials)
            view, function = spec.view, spec.load()
        problems = trials.problems(view)
        require_possible(problems.rules)
        with restoring_global_generators():
            seed_global_generators(problems[0].seed)
            answer = function(problems[0])
        return evaluate(trials, view, problems, problems.checked(answer))

    @functools.cached_property
    def _trials(self) -> Trials:
        indices = range(self.index, self.index + 1)
        return Trials(self._sweep.setup, self.doa, indices, own_scenes=self._sweep.own_scenes)

    def _resolve(self, entry: Mapping[str, Any]) -> MethodSpec:
        setup, config = self._sweep.setup, self._sweep.config
        options = {"backend": config["backend"], "estimate": setup.estimate}
        return resolve_method(entry, config["method"], setup.scenario, **options)


def trials(
    *overrides: str, run: PathLike | None = None, config_dir: PathLike | None = None, **keys: Any
) -> Iterator[Trial]:
    """Return an iterator over the trials of a sweep, DOA by DOA, without running the sweep.

    Use it to try a method by hand, or to look into a bad result. It starts no cluster and writes no
    results.

    >>> trial = next(trials(experiment="fig2", doas=[90]))
    >>> round(trial.score(range(8)), 4), round(trial.design("exact").sinr_db, 4)
    (15.0763, 19.0253)

    Args:
        overrides, config_dir, keys: Settings as for `sparsebeam.run`, with one value for each.
        run: The folder of a stored run, whose settings are then used. The only keys allowed
            with it are `doas`, `first_trial` and `trials`, which pick a part of it.

    Returns:
        An iterator of trials, each of which has these, and more in help(trial):
            doa, index: The source's direction in degrees, and the trial's number there.
            problem: The `Problem` that a method is given.
            scene: The true signals and noise, as a `Scene`.
            score(answer): The true SINR of a selection, in dB.
            design(method): The scored design of a method, run as a sweep would run it.

    Raises:
        InputError: A setting cannot work, the run lacks these trials, or its scene function or
            estimator has changed since it ran.
        RunError: The run has lost files.
    """
    if run is None:
        point, *others = points_of(overrides, keys, config_dir=config_dir)
        if others:
            raise InputError("`trials` takes one value for each key. Call it for each in turn.")
        config = SweepConfig.parse(point.config)
        check_section(config.method)
        require_scenario_keys_used(point, config)
        scene = SceneSpec.of(config.scenario)
        sweep = _Context(config.setup(), scene.in_this_process() if scene else None, dict(config))
        doas, indices = config.doas, range(config.first_trial, config.first_trial + config.trials)
    else:
        if strays := [*overrides, *keys.keys() - {"doas", "first_trial", "trials"}]:
            raise InputError(f"A stored run has its settings, so {strays[0]} cannot be given too.")
        stored = StoredRun(require_whole(Store(run)))
        doas, indices = _chosen_trials(stored, **keys)
        stored.require_same_problems()
        sweep = _Context(stored.setup, stored.own_scenes, stored.manifest.config, stored)
    return (Trial(sweep, doa, index) for doa in doas for index in indices)


def _chosen_trials(
    run: StoredRun,
    doas: Sequence[float] | float | None = None,
    first_trial: int | None = None,
    trials: int | None = None,
) -> tuple[list[float], range]:
    """Return the DOAs and trial indices that these keys pick from a run; by default, all."""
    try:
        chosen = [float(doa) + 0.0 for doa in np.ravel(run.store.doas if doas is None else doas)]
        start = run.manifest.first_trial if first_trial is None else operator.index(first_trial)
        stop = run.manifest.end_trial if trials is None else start + operator.index(trials)
    except (TypeError, ValueError):
        raise InputError(
            "Give doas as a list of angles, and first_trial and trials as whole numbers."
        ) from None
    for doa in chosen:
        run.require(doa, range(start, stop))
    return chosen, range(start, stop)
