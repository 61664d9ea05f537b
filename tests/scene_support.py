"""Scenarios that tests share, and plain NumPy references for their covariances and SINR."""

import numpy as np
import scipy.linalg

from sparsebeam.config.composition import compose_points
from sparsebeam.model.signals import Source
from sparsebeam.sweep.plan import make_plan
from support import problem_of

JAMMERS = [47, 81, 102, 133]

SCENE = {
    "array": {"slots": 12},
    "select": 6,
    "sources": [{"doa": 68, "snr_db": 10}],
    "jammers": [{"doa": doa, "inr_db": 20} for doa in JAMMERS],
}

RXX = problem_of(12, 6, [Source(68, 10)], JAMMERS, 20).rxx
"""The exact covariance of SCENE."""

ERRORS = "scenario.errors={gain_db:1,phase:10,position:0.02,coupling:0.2}"


def plan_of(*overrides):
    """Return the checked plan of a sweep of `exact` with these overrides, without running it."""
    return make_plan(compose_points(["methods=[exact]", *overrides])[0])


def sinr_db(rn, factor, mask):
    """Return 10·log₁₀ λmax(Rn⁻¹·Rs) on the sensors in `mask`, where Rs = factor·factorᴴ."""
    rows = np.ix_(*[np.flatnonzero(mask)] * 2)
    rs = factor @ factor.conj().T
    return 10 * np.log10(scipy.linalg.eigh(rs[rows], rn[rows], eigvals_only=True)[-1])


def interference(waves, inr_db):
    """Return Rn for jammers with steering vectors `waves`, (N, J), in noise of power 1."""
    return (waves * 10 ** (inr_db / 10)) @ waves.conj().T + np.eye(len(waves))
