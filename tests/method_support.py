"""Hard problems, and plain references, that the methods' tests share."""

import numpy as np
from hypothesis import strategies as st

from sparsebeam.methods.contract import Problem
from sparsebeam.methods.sdr import fast_backend
from sparsebeam.model.signals import Jammers, Source
from support import problem_of

CLOSE = 3e-5  # a relative tolerance: a condition number of 1e10 leaves five digits


def gaussian(rng, *shape):
    """Return complex Gaussian numbers, whose real and imaginary parts are standard normal."""
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0]


def waves(size, cosines):
    """Return a uniform line's steering vectors, one column for each direction cosine."""
    return np.exp(1j * np.pi * np.outer(np.arange(size), cosines))


def any_noise(rng, size, decades):
    """Return a noise covariance of a random kind, whose powers span about so many decades."""
    kind, count = rng.choice(["uneven", "coloured", "toeplitz", "nearly", "ends"]), size + 1
    if kind == "uneven":
        return np.diag(10 ** rng.uniform(0, decades, size)) + 0j
    if kind == "coloured":
        basis = np.linalg.qr(gaussian(rng, size, size))[0]
        return basis * 10 ** (decades * rng.choice([0, 1, *rng.random(3)], size)) @ basis.conj().T
    v = waves(size, rng.uniform(-1, 1, rng.integers(1, count)))
    rn = v @ v.conj().T / v.size * 10.0 ** (1 if kind == "ends" else decades) + np.eye(size)
    if kind != "toeplitz":
        rn += np.diag(rng.uniform(0, 10 ** rng.uniform(-4, 0), size))
    gains = np.ones(size)
    if kind == "ends":
        gains[[0, -1][: rng.integers(1, 3)]] = 10 ** (rng.choice([-0.45, 0.45]) * decades)
    return rn * np.outer(gains, gains)


def any_factor(rng, size, rank):
    """Return a random F of full rank: plane waves, or ones with uneven, dead or shifted sensors."""
    kind = rng.choice(["ideal", "uneven", "dead", "phases", "ends"])
    factor = waves(size, rng.uniform(-1, 1, rank))
    if kind == "uneven":
        factor = gaussian(rng, size, rank) * 10 ** rng.uniform(-3, 1, (size, 1))
    if kind == "dead":
        factor *= rng.random((size, rng.choice([1, rank]))) < rng.choice([0.2, 0.8])
    if kind == "phases":
        factor *= np.exp(1j * rng.normal(0, 10 ** rng.uniform(-3, 0), (size, 1)))
    if kind == "ends":
        factor *= 1e-5 + 1e-6 * gaussian(rng, size, 1)
        factor[[0, -1]] = rng.choice([1e-9, 100])
    return factor if np.linalg.matrix_rank(factor) == rank else any_factor(rng, size, rank)


def posed(rn, factor, n_select, fixed=()):
    """Return the problem on a line that has this Rn, and Rs = F·Fᴴ."""
    size, rs = len(rn), factor @ factor.conj().T
    values, vectors = np.linalg.eigh(rn)
    powers = (values / values[0] - 1) / size
    return Problem(
        rxx=rn + rs,
        rs=rs,
        n_select=int(n_select),
        fixed=np.array(sorted(fixed), np.int64),
        positions=np.arange(size, dtype=float),
        steering=factor * size**0.5 / np.linalg.norm(factor, axis=0),
        factor=factor,
        jammers=Jammers(vectors[:, powers > 1e-9] * size**0.5, powers[powers > 1e-9]),
    )


def scene(seed, *, sizes=(4, 11), rank=None, decades=(1, 3, 6, 10)):
    """Return a random problem of any kind, and the covariance by which its selections rank."""
    rng = np.random.default_rng(seed)
    size = rng.integers(*sizes)
    rn = any_noise(rng, size, rng.choice(decades))
    rn = (rn + rn.conj().T) / 2 * 10 ** rng.uniform(-3, 3) / np.linalg.eigvalsh(rn)[0]
    factor = any_factor(rng, size, rank or rng.choice([1, 1, 2, 3]))
    n_select = rng.integers(1, size + 1)
    fixed = rng.permutation(size)[: rng.integers(n_select + 1) * (rng.random() < 0.3)]
    problem = posed(rn, factor, n_select, fixed)
    turns = np.exp(2j * np.pi * np.arange(size) / size)
    layouts = [rng.permutation(size) * 1.0, rng.random((size, 2)), np.c_[turns.real, turns.imag]]
    problem.positions = layouts[rng.integers(3)]
    if rng.random() < 0.8:
        return problem, rn
    true = factor * (1 + 0.2 * gaussian(rng, size, 1))
    problem.rxx, problem.estimated = rn + true @ true.conj().T, True
    return problem, problem.rxx


def sinr(problem, covariance, selections):
    """Return the linear SINR of a selection, or of each of several, against this covariance."""
    chosen = np.array(selections)
    lower = np.linalg.cholesky(covariance[chosen[..., :, None], chosen[..., None, :]])
    return np.linalg.norm(np.linalg.solve(lower, problem.factor[chosen]), 2, axis=(-2, -1)) ** 2


@st.composite
def hard_problems(draw, most_slots=10, most_sources=3):
    """Draw problems with jammers of up to 60 dB, arrivals that often coincide, and any prefix."""
    size = draw(st.integers(1, most_slots))
    n_select = draw(st.integers(1, size))
    angle = st.sampled_from([60.0, 60.01, 90.0, 120.0]) | st.floats(0, 180)
    sources = [Source(doa, 10) for doa in draw(st.lists(angle, min_size=1, max_size=most_sources))]
    doas = draw(st.lists(angle, max_size=8))
    inr_db = [draw(st.sampled_from([0.0, 15.0, 60.0]) | st.floats(-10, 60)) for _ in doas]
    fixed = draw(st.sets(st.integers(0, size - 1), max_size=n_select))
    return problem_of(size, n_select, sources, doas, inr_db, fixed=fixed)


def fast_magnitudes(relaxation, mu):
    """Return |w| after the fast back end's re-weighted solves at one μ."""
    # Any sensors are too many for a selection of none, so the bisection returns their |w|.
    real, _ = fast_backend.real_problem(relaxation, fixed=np.arange(0), n_select=0)
    one_step = mu, mu, 1, relaxation.scaled
    reweighting = relaxation.epsilon, relaxation.solves, relaxation.scaled
    return fast_backend.bisect(tuple(real), one_step, reweighting, np.empty(1))[1]


def jammed_problem(seed, inr_db, size=16, n_select=7, jammers=8, sources=1, fixed=()):
    """Return a random problem on a line, whose jammers are at most 5 dB below `inr_db`."""
    rng = np.random.default_rng(seed)
    wanted = [Source(doa, 10) for doa in rng.uniform(40, 140, sources)]
    doas, powers_db = rng.uniform(20, 160, jammers), inr_db - rng.uniform(0, 5, jammers)
    return problem_of(size, n_select, wanted, doas, powers_db, fixed=fixed)
