"""A run of trials at one DOA: the truth, what each method is shown of it, and the scores."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from sparsebeam.methods.contract import Problem
from sparsebeam.model import estimation
from sparsebeam.model.coarray import Coarray
from sparsebeam.model.signals import Jammers, hermitian, source_factor, source_steering, to_db
from sparsebeam.model.sinr import selection_sinr, weights_sinr
from sparsebeam.numpy_types import Complexes, Indices, Reals
from sparsebeam.plugins.method_spec import Estimator, MethodSpec
from sparsebeam.scenes.draws import draw_jammers, stream_key
from sparsebeam.scenes.settings import Setup


@dataclass(frozen=True)
class ProblemSeries:
    """All of a method's problems but their covariances, which travel apart."""

    common: Problem
    jammers: Jammers | None
    stream: int
    first_trial: int

    def problem(self, index: int, rxx: Complexes) -> Problem:
        """Made of copies, so a method may write into it."""
        common, jammers = self.common, self.jammers
        return Problem(
            rxx=rxx.copy(),
            rs=common.rs.copy(),
            n_select=common.n_select,
            fixed=common.fixed.copy(),
            positions=common.positions.copy(),
            steering=common.steering.copy(),
            factor=common.factor.copy(),
            estimated=common.estimated,
            jammers=jammers and Jammers(jammers.steering[index], jammers.powers[index]),
            seed=(self.stream, self.first_trial + index),
        )


class Trials:
    def __init__(self, setup: Setup, doa: float, indices: range) -> None:
        self.setup, self.doa, self.indices = setup, doa, indices
        self.aperture = setup.scenario.array.aperture()
        positions = self.aperture.positions
        self.drawn = draw_jammers(setup, doa, indices)
        self.jammers = Jammers.at(
            positions,
            self.drawn["jammer_doa"],
            self.drawn["jammer_inr_db"],
            self.drawn.get("jammer_azimuth", np.zeros(())),
        )
        self.rn = self.jammers.covariance()
        self.factor = source_factor(positions, setup.scenario.sources(doa))
        self.rxx = self.rn + self.factor @ hermitian(self.factor)

    def shown_to(self, method: MethodSpec) -> tuple[ProblemSeries, Complexes]:
        """The method's problems, and their covariances (trials, N, N)."""
        setup, positions = self.setup, self.aperture.positions
        estimated = setup.inexact and method.knows != "truth"
        error = setup.estimate.look_error if estimated else 0.0
        sources = [
            dataclasses.replace(s, doa=s.doa + error) for s in setup.scenario.sources(self.doa)
        ]
        factor, fixed = source_factor(positions, sources), np.array(method.fixed, np.int64)
        common = Problem(
            rxx=np.empty((0, 0), complex),
            rs=factor @ hermitian(factor),
            n_select=setup.scenario.select,
            fixed=fixed,
            positions=positions,
            steering=source_steering(positions, sources),
            factor=factor,
            estimated=estimated,
        )
        jammers = None if method.knows == "data" else self.jammers
        stream = stream_key(setup.seed, self.doa, f"method {method.label}")
        series = ProblemSeries(common, jammers, stream, self.indices.start)
        return series, self._estimates(method.estimator, fixed) if estimated else self.rxx

    def first_problem(self, method: MethodSpec) -> Problem:
        series, covariances = self.shown_to(method)
        return series.problem(0, covariances[0])

    def score_selections(self, rows: Indices, chosen: Indices) -> Reals:
        """The true SINR in dB of selections (rows, P), under the true optimum weights."""
        rn = self.rn if len(rows) == len(self.rn) else self.rn[rows]
        return to_db(selection_sinr(rn, self.factor, chosen))

    def score_weights(self, rows: Indices, weights: Complexes) -> Reals:
        """The true SINR in dB of weights (rows, N), of any scale."""
        weights = weights / np.abs(weights).max(axis=-1, keepdims=True)
        return to_db(weights_sinr(self.rn[rows], self.factor, weights))

    @functools.cached_property
    def _samples(self) -> Complexes:
        """One sample covariance of the full array for each trial, shared by all methods."""
        if self.setup.snapshots is None:
            return self.rxx
        stream = stream_key(self.setup.seed, self.doa, "snapshots")
        generators = (np.random.default_rng((stream, trial)) for trial in self.indices)
        pairs = zip(self.rxx, generators, strict=True)
        return np.stack(
            [estimation.draw_sample_covariance(r, self.setup.snapshots, g) for r, g in pairs]
        )

    def _estimates(self, estimator: Estimator, fixed: Indices) -> Complexes:
        estimates, settings = self._samples, self.setup.estimate
        if estimator == "coarray":
            coarray = Coarray.of(self.aperture, fixed)
            measured = estimates[:, fixed[:, None], fixed]
            filled = np.stack([estimation.augment(each, fixed, coarray) for each in measured])
            estimates = estimation.raise_to_floor(filled, 1.0)
        positions = self.aperture.positions
        return estimation.regularise(estimates, positions, settings.taper, settings.loading)
