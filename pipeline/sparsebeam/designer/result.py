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
    """One array and its weights, as `sparsebeam.design` returns them.

    The array has P of the N slots, which count from 0. A figure that does not apply or cannot be
    known is None, as the true SINR is with measured data.

    Attributes:
        method:             The method's label.
        selection:          The P selected slots, in rising order.
        constraints:        The rules that the selection keeps, its prefix among them.
        weights:            The complex weights w, (P,), in the order of `selection`. The output is
                            wᴴx. They are the method's own, or else the optimum ones for what it
                            was shown.
        rounded:            Whether the answer had to be cut to P sensors, or changed to keep rules.
        notes:              Sentences on what was done and what is in doubt.
        metrics:            The numbers that the method reported, such as its iterations.
        diagnostics:        Anything else that the method reported.

    Attributes of a design from a scenario alone:
        sinr_db:            The SINR of the selection under optimum weights, 10·log₁₀ of the
                            largest eigenvalue of Rn[S,S]⁻¹·Rs[S,S] for the selection S.
        upper_bound_db:     A bound on `sinr_db` for every allowed selection, if the method proved
                            one. The design is optimal if the two are within 10⁻⁶ dB.
        weights_sinr_db:    The true SINR of `weights`, wᴴ·Rs·w / wᴴ·Rn·w, if the method gave its
                            own weights or was not told the truth.

    Attributes of a design from measured data:
        estimated_sinr_db:  The SINR of `weights` in the scene that was fitted to the data. It is
                            given only if that scene explains the data, shows their noise floor and
                            is sure which arrival is the source; or if they hold one arrival alone
                            in white noise; or if an exact covariance shows the source's power.
                            Weights from the sample covariance must also lose under 1 dB.
        output_power_db:    The output power wᴴ·Rxx·w, in dB of the data's own unit.
        noise_power_db:     The noise power at one sensor in that unit, if the data show it.
        arrivals:           A dict for each source or jammer in the data, strongest first. Its `doa`
                            is in degrees, or is [elevation, azimuth] for a planar array, and its
                            `power_db` is over the noise at one sensor.
        excluded:           The slots that were left out because their channels are bad.
    """

    method: str
    selection: list[int]
    constraints: Constraints
    weights: Complexes
    sinr_db: float | None = None
    upper_bound_db: float | None = None
    weights_sinr_db: float | None = None
    estimated_sinr_db: float | None = None
    output_power_db: float | None = None
    noise_power_db: float | None = None
    arrivals: list[dict[str, Any]] | None = None
    excluded: list[int] | None = None
    rounded: bool
    notes: list[str]
    metrics: dict[str, Any]
    diagnostics: dict[str, Any]
    # Names that start with _ are for the command line's use, and are not part of the API.
    _setup: Setup = field(repr=False)
    _doa: float = field(repr=False)
    _trial: int = field(repr=False)
    _observation: Observation | None = field(default=None, repr=False)

    @property
    def fixed(self) -> list[int]:
        """The prefixed slots, which the selection had to include."""
        return list(self.constraints.fixed)

    @property
    def holes(self) -> list:
        """The lags of the full aperture that no pair of selected sensors measures, in slots.

        Each is listed with one sign only, as a number on a line or as [x, y] in a plane. The list
        is empty if the slots lie on no grid.
        """
        return self._coarray.holes

    @property
    def source_gains_db(self) -> list[float]:
        """The gain |wᴴa|² in dB toward each source's nominal direction, in the scenario's order."""
        sources = self._setup.scenario.sources_at(self._doa)
        a = Signatures.of(self._aperture, sources).steering[self.selection]
        return to_db(np.abs(self.weights.conj() @ a) ** 2).tolist()

    def gain_db(self, doa: ArrayLike, azimuth: ArrayLike | None = None) -> Reals:
        """Return the beampattern 10·log₁₀|wᴴa|² of an array with no errors. It is not normalised.

        Args:
            doa:      Angles in degrees, of any shape: from the axis of a line, so that broadside is
                      90; the azimuth for a circle; or the elevation for a planar array.
            azimuth:  Azimuths in degrees, for a planar array.

        The result has the shape of the angles. Raises InputError if a planar array is given no
        `azimuth`, or a circle is given one.
        """
        aperture = self._aperture
        if azimuth is not None and aperture.azimuthal:
            raise InputError("For a circle, call gain_db(azimuth) with one angle.")
        if azimuth is None and aperture.needs_azimuth:
            raise InputError("For a planar array, call gain_db(elevation, azimuth).")
        a = aperture.steering(doa, 0.0 if azimuth is None else azimuth)[..., self.selection]
        return to_db(np.abs(a @ self.weights.conj()) ** 2)

    def plot_layout(self, ax: "Axes") -> None:
        """Draw the slots on the Matplotlib axes `ax`, marked as selected, prefixed or empty."""
        from sparsebeam.designer import array_plots

        array_plots.layout(ax, self._aperture, self.selection, self.fixed)

    def plot_coarray(self, ax: "Axes") -> None:
        """Draw how many pairs of selected sensors measure each lag, and mark the holes."""
        from sparsebeam.designer import array_plots

        array_plots.coarray(ax, self._coarray)

    def plot_beampattern(self, ax: "Axes", *, label: str | None = None) -> None:
        """Draw `gain_db`, normalised to its peak, and mark the scenario's sources and jammers.

        A line or a circle gives a curve against the angle. Several designs may share the axes, each
        with its `label` in the legend. A planar array gives a map over azimuth and elevation.
        """
        from sparsebeam.designer import direction_plots

        drawn = draw_jammers(self._setup, self._doa, range(self._trial, self._trial + 1))
        angles = [drawn[name][0] for name in ("jammer_doa", "jammer_azimuth") if name in drawn]
        marks = {"Source": self._source_angles, "Jammer": np.transpose(angles)}
        direction_plots.beampattern(ax, self._aperture, self.gain_db, marks, label)

    def plot_spectrum(self, ax: "Axes") -> None:
        """Draw Capon's spectrum of the measured data, and mark the sources and the `arrivals`.

        The spectrum of M sensors is M/(aᴴR⁻¹a), in dB over the noise. Noise alone gives 0 dB, and a
        single plane wave of power p peaks at 10·log₁₀(1 + M·p). A planar array gives a map. Raises
        InputError if the design was made without data.
        """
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
