"""A finished design, and its plots."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sparsebeam.errors import InputError
from sparsebeam.model.coarray import Coarray
from sparsebeam.model.signals import Signatures, to_db
from sparsebeam.numpy_types import Complexes, Reals
from sparsebeam.scenes.trials import Trials

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """What `design` returns. What cannot be known, such as the true SINR of data, is None."""

    method: str
    selection: list[int]
    fixed: list[int]
    weights: Complexes
    """One for each selected sensor. The output is wᴴx."""
    sinr_db: float | None = None
    """Of the selection, under optimum weights."""
    upper_bound_db: float | None = None
    weights_sinr_db: float | None = None
    """Of `weights`, if the method gave its own."""
    estimated_sinr_db: float | None = None
    output_power_db: float | None = None
    """wᴴ·Rxx·w, in the data's units."""
    noise_power_db: float | None = None
    """Estimated, at one sensor, in the data's units."""
    rounded: bool
    notes: list[str]
    diagnostics: dict[str, Any]
    _trials: Trials = field(repr=False)
    """Like `_coarray`, for the command line's use but not part of the API."""

    @property
    def holes(self) -> list:
        """The lags of the aperture that no pair of selected sensors measures; none off a grid."""
        return self._coarray.holes

    @property
    def source_gains_db(self) -> list[float]:
        sources = self._trials.setup.scenario.sources_at(self._trials.doa)
        a = Signatures.of(self._trials.aperture, sources).steering[self.selection]
        return to_db(np.abs(self.weights.conj() @ a) ** 2).tolist()

    def gain_db(self, doa: ArrayLike, azimuth: ArrayLike | None = None) -> Reals:
        """The beampattern |wᴴa|² at these angles. A planar array needs both."""
        aperture = self._trials.aperture
        if azimuth is not None and aperture.azimuthal:
            raise InputError("For a circle, call gain_db(azimuth) with one angle.")
        if azimuth is None and aperture.needs_azimuth:
            raise InputError("For a planar array, call gain_db(elevation, azimuth).")
        a = aperture.steering(doa, 0.0 if azimuth is None else azimuth)[..., self.selection]
        return to_db(np.abs(a @ self.weights.conj()) ** 2)

    def plot_layout(self, ax: "Axes") -> None:
        from sparsebeam.designer import plots

        plots.layout(ax, self._trials.aperture, self.selection, self.fixed)

    def plot_coarray(self, ax: "Axes") -> None:
        from sparsebeam.designer import plots

        plots.coarray(ax, self._coarray)

    def plot_beampattern(self, ax: "Axes", *, label: str | None = None) -> None:
        """Normalised to its peak. Several curves may share the axes, each with a label."""
        from sparsebeam.designer import plots

        plots.beampattern(ax, self._trials, self.gain_db, label)

    @property
    def _coarray(self) -> Coarray:
        return Coarray.of(self._trials.aperture, self.selection)
