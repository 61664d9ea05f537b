"""Recordings that can mislead a fit: offsets, few digits, few sensors and rough arrays."""

import numpy as np
import pytest

import sparsebeam
from method_support import gaussian


def steering(size, *doas):
    return np.exp(1j * np.pi * np.outer(np.arange(size), np.cos(np.radians(doas))))


class Case:
    """A recording of one source and some jammers, with the truth by which to score a design."""

    def __init__(self, rng, doa, source, jammers, count=2000, noise=1.0):
        self.doa, self.source, size = doa, source[:, 0], len(source)
        arrivals = np.hstack([source, jammers, np.diag(np.ravel(noise) * np.ones(size))])
        self.snapshots = arrivals @ gaussian(rng, arrivals.shape[1], count) / 2**0.5
        self.covariance = self.snapshots @ self.snapshots.conj().T / count
        self.rn, self.select = arrivals[:, 1:] @ arrivals[:, 1:].conj().T, size // 2 + 1

    def design(self, **data):
        scenario = {"array": {"slots": len(self.rn)}, "select": self.select}
        return sparsebeam.design(scenario | {"sources": [{"doa": self.doa}]}, **data)

    def true_db(self, chosen, weights):
        output = np.vdot(weights, self.rn[np.ix_(chosen, chosen)] @ weights).real
        return 10 * np.log10(abs(np.vdot(weights, self.source[chosen])) ** 2 / output)

    def reached_db(self, result):
        return self.true_db(result.selection, result.weights)

    def loaded_mvdr_db(self):
        first = self.covariance[: self.select, : self.select]
        loaded = first + 0.1 * first.diagonal().mean() * np.eye(self.select)
        weights = np.linalg.solve(loaded, steering(self.select, self.doa)[:, 0])
        return self.true_db(np.arange(self.select), weights)


def ideal_case(size, doa, jammers, inr_db, **more):
    """Return a Case on an array with no errors, whose source is of 0 dB."""
    jamming = 10 ** (inr_db / 20) * steering(size, *jammers)
    return Case(np.random.default_rng(size), doa, steering(size, doa), jamming, **more)


def has_note(result, words):
    return any(words in note for note in result.notes)


@pytest.mark.parametrize("offset", [127.5 + 127.5j, 0.5, 0.5 * np.exp(1j * np.arange(10) ** 2)])
def test_an_offset_is_taken_out_with_a_note(offset):
    case = ideal_case(10, 90.0, [50, 125], 30)
    clean = case.design(snapshots=case.snapshots)
    result = case.design(snapshots=case.snapshots + np.reshape(offset, (-1, 1)))
    assert (has_note(result, "constant offset"), has_note(clean, "constant offset")) == (
        True,
        False,
    )
    assert result.estimated_sinr_db == pytest.approx(case.reached_db(result), abs=0.5)
    assert case.reached_db(result) == pytest.approx(case.reached_db(clean), abs=0.1)


def test_a_constant_carrier_can_be_kept():
    case = ideal_case(8, 70.0, [120], 20)
    jamming = Case(np.random.default_rng(1), 70.0, 0 * steering(8, 70), 10 * steering(8, 120))
    snapshots = jamming.snapshots + steering(8, 70)
    assert has_note(case.design(snapshots=snapshots), "No source stands out")
    kept = case.design(snapshots=snapshots, keep_offset=True)
    assert kept.estimated_sinr_db == pytest.approx(case.reached_db(kept), abs=0.5)


@pytest.mark.parametrize(("digits", "hidden"), [(4, True), (5, True), (10, False)])
def test_too_few_digits_get_a_note_and_the_jammers_are_still_nulled(digits, hidden):
    case = ideal_case(10, 75.0, [45, 115], 50)
    rounded = np.vectorize(lambda z: complex(f"{z.real:.{digits}g}{z.imag:+.{digits}g}j"))
    result = case.design(covariance=rounded(case.covariance))
    assert has_note(result, f"has {digits} significant digits") == hidden
    assert (result.noise_power_db is None) == hidden
    assert not (hidden and result.estimated_sinr_db)
    assert case.reached_db(result) > case.reached_db(case.design(snapshots=case.snapshots)) - 3


@pytest.mark.parametrize("size", [3, 4])
def test_strong_jammers_on_few_sensors_are_never_taken_for_noise(size):
    rng = np.random.default_rng(size)
    for _ in range(15):
        jammers = 300 * steering(size, rng.uniform(20, 60), rng.uniform(120, 160))
        case = Case(rng, 90.0, steering(size, 90), jammers, count=100)
        case.select = 3
        assert case.reached_db(case.design(covariance=case.covariance)) > case.loaded_mvdr_db() - 3


@pytest.mark.parametrize(("size", "jammers"), [(5, [40]), (10, [45, 120])])
def test_on_a_rough_array_it_leads_loaded_mvdr_and_claims_no_sinr_beyond_its_model(size, jammers):
    rng, leads, fallbacks = np.random.default_rng(size), [], 0
    for _ in range(20):
        gains = 10 ** (rng.normal(0, 2, (size, 1)) / 20)
        waves = gains * (steering(size, 85, *jammers) + 0.2 * gaussian(rng, size, len(jammers) + 1))
        case = Case(rng, 85.0, 3 * waves[:, :1], 10 * waves[:, 1:], count=500, noise=gains)
        result = case.design(snapshots=case.snapshots)
        leads.append(case.reached_db(result) - case.loaded_mvdr_db())
        if has_note(result, "Plane waves do not explain"):
            fallbacks += 1
            assert result.estimated_sinr_db is None
    assert fallbacks
    assert min(leads) > -6
    assert np.mean(leads) > 0.5
