"""A finished design, and its plots."""

import functools
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sparsebeam.errors import InputError
from sparsebeam.estimators.contract import Observation
from sparsebeam.estimators.fit.spectrum import spatial_spectrum
from sparsebeam.model.coarray import Coarray
from sparsebeam.model.constraints import Constraints
from sparsebeam.model.geometry import Aperture
from sparsebeam.model.signals import Signatures, to_db
from sparsebeam.numpy_types import Complexes, Reals
from sparsebeam.scenes.jammers import draw_jammers
from sparsebeam.scenes.settings import Setup

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """What `design` returns. What cannot be known, such as the true SINR of data, is None."""

    method: str
    selection: list[int]
    constraints: Constraints
    """The rules that it keeps."""
    weights: Complexes
    """One for each selected sensor. The output is wᴴx."""
    sinr_db: float | None = None
    """Of the selection, under optimum weights."""
    upper_bound_db: float | None = None
    weights_sinr_db: float | None = None
    """Of `weights`, if the method gave its own."""
    estimated_sinr_db: float | None = None
    """What `weights` can be expected to reach, if the data allow a fair estimate."""
    output_power_db: float | None = None
    """wᴴ·Rxx·w, in the data's units."""
    noise_power_db: float | None = None
    """Estimated, at one sensor, in the data's units."""
    arrivals: list[dict[str, Any]] | None = None
    """What the data hold, strongest first: `doa`, and `power_db` over the noise at one sensor."""
    excluded: list[int] | None = None
    """The sensors whose channels are bad, and were left out."""
    rounded: bool
    notes: list[str]
    metrics: dict[str, Any]
    """The numbers that the method reported of itself."""
    diagnostics: dict[str, Any]
    _setup: Setup = field(repr=False)
    """Like all that starts with _, for the command line's use but not part of the API."""
    _doa: float = field(repr=False)
    _trial: int = field(repr=False)
    _observation: Observation | None = field(default=None, repr=False)

    @property
    def fixed(self) -> list[int]:
        """The prefixed sensors."""
        return list(self.constraints.fixed)

    @property
    def holes(self) -> list:
        """The lags of the aperture that no pair of selected sensors measures; none off a grid."""
        return self._coarray.holes

    @property
    def source_gains_db(self) -> list[float]:
        sources = self._setup.scenario.sources_at(self._doa)
        a = Signatures.of(self._aperture, sources).steering[self.selection]
        return to_db(np.abs(self.weights.conj() @ a) ** 2).tolist()

    def gain_db(self, doa: ArrayLike, azimuth: ArrayLike | None = None) -> Reals:
        """The beampattern |wᴴa|² at these angles. A planar array needs both."""
        aperture = self._aperture
        if azimuth is not None and aperture.azimuthal:
            raise InputError("For a circle, call gain_db(azimuth) with one angle.")
        if azimuth is None and aperture.needs_azimuth:
            raise InputError("For a planar array, call gain_db(elevation, azimuth).")
        a = aperture.steering(doa, 0.0 if azimuth is None else azimuth)[..., self.selection]
        return to_db(np.abs(a @ self.weights.conj()) ** 2)

    def plot_layout(self, ax: "Axes") -> None:
        from sparsebeam.designer import array_plots

        array_plots.layout(ax, self._aperture, self.selection, self.fixed)

    def plot_coarray(self, ax: "Axes") -> None:
        from sparsebeam.designer import array_plots

        array_plots.coarray(ax, self._coarray)

    def plot_beampattern(self, ax: "Axes", *, label: str | None = None) -> None:
        """Normalised to its peak. Several curves may share the axes, each with a label."""
        from sparsebeam.designer import direction_plots

        drawn = draw_jammers(self._setup, self._doa, range(self._trial, self._trial + 1))
        angles = [drawn[name][0] for name in ("jammer_doa", "jammer_azimuth") if name in drawn]
        marks = {"Source": self._source_angles, "Jammer": np.transpose(angles)}
        direction_plots.beampattern(ax, self._aperture, self.gain_db, marks, label)

    def plot_spectrum(self, ax: "Axes") -> None:
        """The power that the data hold from each direction, with the arrivals marked."""
        from sparsebeam.designer import direction_plots

        if self._observation is None:
            raise InputError("Only a design from a covariance or snapshots has a spectrum.")
        arrivals = np.array([np.ravel(each["doa"]) for each in self.arrivals or []])
        marks = {"Source": self._source_angles, "Arrival": arrivals}
        power_db = functools.partial(spatial_spectrum, self._observation)
        direction_plots.spectrum(ax, self._aperture, power_db, marks)

    @property
    def _aperture(self) -> Aperture:
        return self._setup.scenario.array.aperture()

    @property
    def _source_angles(self) -> Reals:
        return np.array([(s.doa, s.azimuth) for s in self._setup.scenario.sources_at(self._doa)])

    @property
    def _coarray(self) -> Coarray:
        return Coarray.of(self._aperture, self.selection)
