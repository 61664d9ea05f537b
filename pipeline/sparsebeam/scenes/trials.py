"""A run of trials at one DOA: Scene -> estimate -> Problem. Every command goes through it."""

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence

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
from sparsebeam.scenes.settings import Setup
from sparsebeam.scenes.truth import Scenes, draw_scenes

DrawScenes = Callable[[Setup, float, range], Scenes]


class Trials:
    """`own_scenes` makes the user's scenes, if the scenario names a function for that.

    With `measured` data, the scenario supplies only what a receiver would presume. With
    `slots`, the array has only those, and they are numbered afresh from 0.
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
        self._estimates: dict[tuple[str, tuple[int, ...]], list[Estimate]] = {}

    @property
    def inexact(self) -> bool:
        """Whether methods are given anything but the true covariances."""
        return self.setup.inexact or self.scenes.presumes

    @property
    def plain_view(self) -> View:
        """That of a method with no settings of its own."""
        rules, estimator = self.setup.scenario.rules(), self.setup.estimate.estimator
        return View(label="", constraints=rules, estimator=estimator)

    def true_scenes(self) -> list[Scene]:
        """Each trial's truth, as users' functions see it."""
        setup, scenes = self.setup, self.scenes
        each = as_scenes(scenes, setup, self.doa, self.indices, built_in=not setup.scenario.use)
        return [
            dataclasses.replace(scene, presumed=(told if self.inexact else scene).factor.copy())
            for scene, told in zip(each, scenes.presumed, strict=True)
        ]

    def problems(self, view: View) -> Problems:
        setup, scenes, positions = self.setup, self.scenes, self.aperture.positions
        estimated = self.measured is not None or (self.inexact and view.knows != "truth")
        rxx, sources, jammers = scenes.rxx, scenes.sources, scenes.jammers
        if estimated:
            estimates, settings = self.estimates(view), setup.estimate
            rxx = np.stack([estimate.rxx for estimate in estimates])
            rxx = regularise(rxx, positions, taper=settings.taper, loading=settings.loading)
            sources = [estimate.sources for estimate in estimates]
            jammers = scenes.presumed_jammers
        return Problems(
            rxx=rxx,
            sources=sources,
            n_select=setup.scenario.select,
            constraints=view.constraints,
            positions=positions,
            estimated=estimated,
            jammers=None if view.knows == "data" else jammers,
            stream=stream_key(setup, self.doa, f"method {view.label}"),
            first_trial=self.indices.start,
        )

    def estimates(self, view: View) -> list[Estimate]:
        """Methods with the same estimator and sensors share them."""
        key = view.estimator, self._sensors(view)
        if key not in self._estimates:
            estimate = ESTIMATORS[view.estimator].function
            self._estimates[key] = [estimate(each) for each in self.observations(view)]
        return self._estimates[key]

    def observations(self, view: View) -> list[Observation]:
        pairs = zip(self._recordings(self._sensors(view)), self.scenes.presumed, strict=True)
        return [Observation(recording, self.aperture, presumed) for recording, presumed in pairs]

    def _sensors(self, view: View) -> tuple[int, ...]:
        prefix_only = ESTIMATORS[view.estimator].prefix_only
        return view.constraints.fixed if prefix_only else tuple(range(self.aperture.size))

    def _recordings(self, sensors: Sequence[int]) -> list[Recording]:
        if self.measured:
            return [self.measured]
        slots, snapshots = np.array(sensors), self.setup.snapshots or math.inf
        return [
            Recording(covariance=covariance, sensors=slots, snapshots=snapshots, noise_power=1.0)
            for covariance in self._samples[:, slots[:, None], slots]
        ]

    @functools.cached_property
    def _samples(self) -> Complexes:
        """One sample covariance of the full array for each trial, shared by all methods."""
        snapshots = self.setup.snapshots
        if snapshots is None:
            return self.scenes.rxx
        stream = stream_key(self.setup, self.doa, "snapshots")
        return np.stack(
            [
                draw_sample_covariance(rxx, snapshots, np.random.default_rng((stream, trial)))
                for rxx, trial in zip(self.scenes.rxx, self.indices, strict=True)
            ]
        )
