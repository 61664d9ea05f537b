"""Consecutive trials at one DOA, from their true scenes to the problems that methods get.

Every command poses its problems through `Trials`, so they all agree on what a trial is.
"""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from sparsebeam.estimators.catalogue import ESTIMATORS
from sparsebeam.estimators.contract import Estimate, Observation, Recording
from sparsebeam.estimators.regularisation import regularise
from sparsebeam.model.snapshots import draw_sample_covariance
from sparsebeam.numpy_types import Complexes, Indices
from sparsebeam.scenes.draws import stream_key
from sparsebeam.scenes.own_scenes import as_scenes
from sparsebeam.scenes.problems import Problems, View
from sparsebeam.scenes.scene import Scene
from sparsebeam.scenes.settings import EstimateSettings, Setup
from sparsebeam.scenes.truth import Scenes, draw_presumed, draw_scenes

DrawScenes = Callable[[Setup, float, range], Scenes]


class Trials:
    """The true scenes of consecutive trials at one DOA, and each method's problems in them.

    The scenes are drawn at once. Snapshots and estimates are made when a method first needs them,
    and are then shared.

    Args:
        setup: The seed, the scenario and the estimate.
        doa: The swept direction of the source, in degrees.
        indices: The trials' indices.
        own_scenes: Draws the scenes. Give it if, and only if, `scenario.use` is set.
        measured: Data to use in place of simulated ones. The scenario then supplies only what a
            receiver would presume.
        slots: The only slots that the array is to have. They are numbered afresh from 0.
    """

    def __init__(
        self,
        setup: Setup,
        doa: float,
        indices: range,
        *,
        own_scenes: DrawScenes | None = None,
        measured: Recording | None = None,
        slots: Indices | None = None,
    ) -> None:
        self.setup, self.doa, self.indices, self.measured = setup, doa, indices, measured
        self.aperture = setup.scenario.array.aperture()
        assert (own_scenes is None) == (setup.scenario.use is None)
        self.scenes = (own_scenes or draw_scenes)(setup, doa, indices)
        if slots is not None:
            self.aperture, self.scenes = self.aperture.only(slots), self.scenes.only(slots)
        self._estimates: dict[tuple, list[Estimate]] = {}
        self._samples: dict[bool, Complexes] = {}

    @property
    def inexact(self) -> bool:
        """Whether methods are given anything but the true covariances."""
        return self.setup.inexact or self.scenes.presumes

    @property
    def plain_view(self) -> View:
        """The view of a method that has no settings of its own."""
        rules, estimator = self.setup.scenario.rules(), self.setup.estimate.estimator
        return View(label="", constraints=rules, estimator=estimator)

    def true_scenes(self) -> list[Scene]:
        """Return each trial's truth as a public `Scene`, with `presumed` filled in."""
        setup, scenes = self.setup, self.scenes
        each = as_scenes(scenes, setup, self.doa, self.indices, built_in=not setup.scenario.use)
        return [
            dataclasses.replace(scene, presumed=(told if self.inexact else scene).factor.copy())
            for scene, told in zip(each, scenes.presumed, strict=True)
        ]

    def settings_for(self, view: View) -> EstimateSettings:
        """Return the run's `estimate` settings, with the method's own keys in their place."""
        return self.setup.estimate.model_copy(update=view.estimate)

    def is_estimated(self, view: View) -> bool:
        """Return whether a method with this view is shown anything but the true covariances."""
        inexact = self.inexact or bool(view.estimate)
        return self.measured is not None or (inexact and view.knows != "truth")

    def problems(self, view: View) -> Problems:
        """Return the problem that a method with this view is given in each trial."""
        setup, scenes, positions = self.setup, self.scenes, self.aperture.positions
        rxx, sources, jammers = scenes.rxx, scenes.sources, scenes.jammers
        if estimated := self.is_estimated(view):
            estimates, settings = self.estimates(view), self.settings_for(view)
            rxx = np.stack([estimate.rxx for estimate in estimates])
            rxx = regularise(rxx, positions, taper=settings.taper, loading=settings.loading)
            sources = [estimate.sources for estimate in estimates]
            jammers = scenes.presumed_jammers
        return Problems(
            rxx=rxx,
            sources=sources,
            n_select=len(positions) if view.every_slot else setup.scenario.select,
            constraints=view.constraints,
            positions=positions,
            estimated=estimated,
            n_snapshots=int(self._snapshots) if estimated and self._snapshots < math.inf else None,
            jammers=None if view.knows == "data" else jammers,
            stream=stream_key(setup, self.doa, f"method {view.label}"),
            first_trial=self.indices.start,
        )

    def estimates(self, view: View) -> list[Estimate]:
        """Return each trial's estimate, before loading and taper.

        Methods with the same estimator, sensors and data share one list.
        """
        settings = self.settings_for(view)
        key = view.estimator, self._sensors(view), settings.signal_free, str(settings.look_error)
        if key not in self._estimates:
            estimate = ESTIMATORS[view.estimator].function
            self._estimates[key] = [estimate(each) for each in self.observations(view)]
        return self._estimates[key]

    def observations(self, view: View) -> list[Observation]:
        """Return what the estimator is given in each trial: the data and the presumed sources."""
        presumed = self.scenes.presumed
        if "look_error" in view.estimate:
            presumed = draw_presumed(
                self.setup, self.doa, self.indices, view.estimate["look_error"]
            )
        pairs = zip(self._recordings(view), presumed, strict=True)
        return [Observation(recording, self.aperture, each) for recording, each in pairs]

    @property
    def _snapshots(self) -> float:
        """The number of snapshots behind the data, which is infinite if exact or unknown."""
        return (self.measured.snapshots if self.measured else self.setup.snapshots) or math.inf

    def _sensors(self, view: View) -> tuple[int, ...]:
        """Return the slots whose data the estimator gets: the prefix, or all of them."""
        prefix_only = ESTIMATORS[view.estimator].prefix_only
        return view.constraints.fixed if prefix_only else tuple(range(self.aperture.size))

    def _recordings(self, view: View) -> list[Recording]:
        if self.measured:
            return [self.measured]
        slots, count = np.array(self._sensors(view)), self._snapshots
        samples = self._sample_covariances(self.settings_for(view).signal_free)
        return [
            Recording(covariance=covariance, sensors=slots, snapshots=count, noise_power=1.0)
            for covariance in samples[:, slots[:, None], slots]
        ]

    def _sample_covariances(self, signal_free: bool) -> Complexes:
        """Return the full array's sample covariance in each trial, (trials, N, N).

        All methods share it, but for those that differ in `signal_free`. Without snapshots it is
        the true covariance.
        """
        true, snapshots = self.scenes.rn if signal_free else self.scenes.rxx, self.setup.snapshots
        if snapshots is None:
            return true
        if signal_free not in self._samples:
            stream = stream_key(self.setup, self.doa, "snapshots")
            self._samples[signal_free] = np.stack(
                [
                    draw_sample_covariance(each, snapshots, np.random.default_rng((stream, trial)))
                    for each, trial in zip(true, self.indices, strict=True)
                ]
            )
        return self._samples[signal_free]
