"""Handing built-in scenes to a user's function, and checking what comes back."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from sparsebeam.model.signals import Jammers, Signatures, compact_factor, from_db, hermitian
from sparsebeam.numpy_types import Complexes
from sparsebeam.scenes.draws import stream_key
from sparsebeam.scenes.jammers import draw_jammers
from sparsebeam.scenes.scene import Scene, SceneJammers
from sparsebeam.scenes.settings import Setup
from sparsebeam.scenes.truth import Scenes

_HERMITIAN_TOLERANCE = 1e-6  # wide enough for a matrix in single precision
_LARGEST_CONDITION_NUMBER = 1e14  # beyond it, the least eigenvalue is rounding error


class InvalidScene(Exception):
    """A function returned something that is not a scene for this array."""


class CheckedScene(NamedTuple):
    """One trial's scene from a user's function, once it has been checked.

    The fields are those of `Scenes`, but `presumed` is None if the function gave none.
    """

    rn: Complexes
    sources: Signatures
    presumed: Signatures | None
    jammers: Jammers
    presumed_jammers: Jammers


def as_scenes(
    scenes: Scenes, setup: Setup, doa: float, trials: range, *, built_in: bool = True
) -> Iterator[Scene]:
    """Yield each trial of `scenes` as a public `Scene`, whose arrays are copies.

    `built_in` says that no user's function has changed them. Point sources then get a column each
    in `factor`, and the jammers have their drawn directions.
    """
    positions, drawn = setup.scenario.array.aperture().positions, draw_jammers(setup, doa, trials)
    stream, sources = stream_key(setup, doa, "scene"), setup.scenario.sources_at(doa)
    are_points = built_in and not any(source.width for source in sources)
    amplitudes = np.sqrt(from_db(np.array([source.snr_db for source in sources])))

    def factor_of(each: Signatures) -> Complexes:
        return each.steering * amplitudes if are_points else each.factor.copy()

    for row, trial in enumerate(trials):
        jammers = SceneJammers(*scenes.jammers.of_trial(row))
        jammers.doa = drawn["jammer_doa"][row].copy()
        jammers.azimuth = drawn.get("jammer_azimuth", 0 * drawn["jammer_doa"])[row].copy()
        if not built_in:  # the jammers behind a user's Rn have no directions
            jammers.doa = jammers.azimuth = np.full(len(jammers.powers), np.nan)
        yield Scene(
            factor=factor_of(scenes.sources[row]),
            rn=scenes.rn[row].copy(),
            presumed=factor_of(scenes.presumed[row]) if setup.scenario.errors else None,
            doa=doa,
            trial=trial,
            positions=positions.copy(),
            jammers=jammers,
            seed=(stream, trial),
        )


def checked_scene(returned: Any, built_in: Scenes, row: int) -> CheckedScene:
    """Check what a scene function returned for the trial in `row`, or raise InvalidScene.

    Whatever the function left unchanged keeps its built-in jammers or signatures, so that it gives
    the very same results. The jammers of a changed Rn are its eigenvectors above its least
    eigenvalue.
    """
    if not isinstance(returned, Scene):
        raise InvalidScene(f"it returned {returned!r:.40}, not a sparsebeam.Scene(factor=…, rn=…)")
    size = built_in.rn.shape[-1]
    rn = _finite_array(returned.rn, "rn")
    if rn.shape != (size, size):
        raise InvalidScene(f"rn has shape {rn.shape}, and must be ({size}, {size})")
    if np.abs(rn - hermitian(rn)).max() > _HERMITIAN_TOLERANCE * np.abs(rn).max():
        raise InvalidScene("rn is not Hermitian. Is a .conj() missing?")
    if np.array_equal(rn, built_in.rn[row]):
        jammers, told = built_in.jammers.of_trial(row), built_in.presumed_jammers.of_trial(row)
    else:
        rn = (rn + hermitian(rn)) / 2
        least, largest = np.linalg.eigvalsh(rn)[[0, -1]]
        if least <= largest / _LARGEST_CONDITION_NUMBER:
            raise InvalidScene(
                f"rn is not positive definite: its eigenvalues run from {least:.3g} to "
                f"{largest:.3g}. It has to include the noise"
            )
        jammers = told = Jammers.from_covariance(rn)
    known = built_in.sources[row], built_in.presumed[row]
    presumed = None
    if returned.presumed is not None:
        presumed = _checked_signatures(returned.presumed, "presumed", known)
    sources = _checked_signatures(returned.factor, "factor", known)
    return CheckedScene(rn, sources, presumed, jammers, told if presumed else jammers)


def stack_scenes(scenes: Sequence[CheckedScene]) -> Scenes:
    """Return the checked scenes of consecutive trials as one `Scenes`."""
    return Scenes(
        rn=np.stack([scene.rn for scene in scenes]),
        sources=[scene.sources for scene in scenes],
        jammers=Jammers.stacked([scene.jammers for scene in scenes]),
        presumed=[scene.presumed or scene.sources for scene in scenes],
        presumed_jammers=Jammers.stacked([scene.presumed_jammers for scene in scenes]),
        presumes=any(scene.presumed for scene in scenes),
    )


def _checked_signatures(given: Any, name: str, known: Sequence[Signatures]) -> Signatures:
    """Return the signatures of the factor `given`, or raise InvalidScene, naming it `name`.

    If one of the `known` signatures has the same covariance, that one is returned. Otherwise each
    column, scaled to a norm of √N, is the steering vector of a source.
    """
    factor, size = _finite_array(given, name), len(known[0].factor)
    if factor.ndim not in (1, 2) or len(factor) != size:
        raise InvalidScene(f"{name} has shape {factor.shape}, and must be ({size}, rank)")
    factor = factor.reshape(size, -1)
    factor = factor[:, factor.any(axis=0)]
    if not factor.size:
        raise InvalidScene(f"{name} is all zeros, so there is no source")
    found = Signatures(
        compact_factor(factor), factor * (size**0.5 / np.linalg.norm(factor, axis=0))
    )
    for each in known:
        if np.abs(found.rs - each.rs).max() <= 1e-14 * np.abs(each.rs).max():
            return each
    if known[0].steering.shape[1] == 1 and known[0].factor.shape[1] > 1:
        # The columns are the modes of one spread source, whose direction is the strongest.
        principal = found.factor[:, :1]
        return Signatures(found.factor, principal * (size**0.5 / np.linalg.norm(principal)))
    return found


def _finite_array(given: Any, name: str) -> Complexes:
    try:
        values = np.array(given, complex, order="C")
    except (TypeError, ValueError):
        raise InvalidScene(f"{name} must be an array of numbers, not {given!r:.40}") from None
    if not np.isfinite(values).all():
        raise InvalidScene(f"there is NaN or infinity in {name}")
    return values
