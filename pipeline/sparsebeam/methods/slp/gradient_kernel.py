"""The gradient of the relaxed SINR, in lanes. `cvxpy_backend.sinr_gradient` is the same in NumPy.

The gradient is |a_n − V_n·x|², where (I + VᴴZV)·x = VᴴZa. That matrix is I plus one outer product
for each sensor, and each pivot of its factorisation subtracts another. So both kinds are listed
together as "terms", and one loop over the list forms a row and eliminates in it.
"""

from typing import NamedTuple

from sparsebeam.jit import helper, inlined, leaf
from sparsebeam.methods.shared.lanes import Lanes, Table, in_lanes, spread, table
from sparsebeam.numpy_types import Complexes, Reals

# Each complex field has its real part here, and its imaginary part in the next.
_ROW, _SCALED = 0, 2  # the fields of `terms`
_VALUE, _X = 0, 2  # the fields of `system`


class GradientWorkspace(NamedTuple):
    """The memory that `gradient` needs.

    Attributes:
        by_sensor: V.
        by_jammer: Vᵀ, with a as one more row.
        terms:     The outer products conj(scaled)·row: the sensors', and then the pivots'.
        system:    The conjugate of the right-hand side VᴴZa, and the solution x.
        slopes:    The gradient, padded to whole groups of lanes.
    """

    by_sensor: Table
    by_jammer: Table
    terms: Table
    system: Table
    slopes: Table


@helper
def gradient_workspace(v: Complexes, a: Complexes) -> GradientWorkspace:
    size, count = v.shape
    by_sensor, by_jammer = table((size, count), 2), table((count + 1, size), 2)
    for n in range(size):
        by_jammer[count, 0, n], by_jammer[count, 1, n] = a[n].real, a[n].imag
        for j in range(count):
            by_sensor[n, 0, j] = by_jammer[j, 0, n] = v[n, j].real
            by_sensor[n, 1, j] = by_jammer[j, 1, n] = v[n, j].imag
    terms, system = table((size + count, count), 4), table((count,), 4)
    return GradientWorkspace(by_sensor, by_jammer, terms, system, table((size,), 1))


@leaf
def gradient(space: GradientWorkspace, z: Reals, slopes: Reals) -> None:
    """Write the relaxed SINR's gradient with respect to z into `slopes`."""
    n_terms, count = _list_sensor_terms(space, z), len(space.by_jammer) - 1
    for j in range(count):
        _pivot(space.terms, space.system, n_terms + j, j)
    _substitute_back(space.terms, space.system, n_terms, count)
    columns, system = space.by_jammer, space.system
    for h in in_lanes(columns):
        real, imaginary = columns[count, 0, h], columns[count, 1, h]
        for j in range(count):
            x, y = system[_X, j], system[_X + 1, j]
            real = real - x * columns[j, 0, h] + y * columns[j, 1, h]
            imaginary = imaginary - x * columns[j, 1, h] - y * columns[j, 0, h]
        space.slopes[0, h] = real * real + imaginary * imaginary
    for n in range(len(slopes)):
        slopes[n] = space.slopes[0, n]


@inlined
def _list_sensor_terms(space: GradientWorkspace, z: Reals) -> int:
    """List the terms of the sensors with z > 0, and return their number. Also form VᴴZa."""
    v, terms, system, last = space.by_sensor, space.terms, space.system, len(space.by_jammer) - 1
    n_terms = 0
    for h in in_lanes(system):
        n_terms, real, imaginary = 0, spread(0.0), spread(0.0)
        for n in range(len(z)):
            x, y = z[n] * v[n, 0, h], z[n] * v[n, 1, h]
            terms[n_terms, _ROW, h], terms[n_terms, _ROW + 1, h] = v[n, 0, h], v[n, 1, h]
            terms[n_terms, _SCALED, h], terms[n_terms, _SCALED + 1, h] = x, y
            a, b = space.by_jammer[last, 0, n], space.by_jammer[last, 1, n]
            real, imaginary = real + (a * x + b * y), imaginary + (a * y - b * x)
            n_terms += z[n] > 0
        system[_VALUE, h], system[_VALUE + 1, h] = real, imaginary
    return n_terms


@inlined
def _sum_of_terms(terms: Table, count: int, j: int, h: slice) -> tuple[Lanes, Lanes]:
    """Return the real and imaginary parts of entries (j, h) of the sum of terms[:count]."""
    xx = yy = xy = yx = spread(0.0)  # four sums, so that none waits for another
    for k in range(count):
        x, y = terms[k, _SCALED, j], terms[k, _SCALED + 1, j]
        xx, yy = xx + x * terms[k, _ROW, h], yy + y * terms[k, _ROW + 1, h]
        xy, yx = xy + x * terms[k, _ROW + 1, h], yx + y * terms[k, _ROW, h]
    return xx + yy, xy - yx


@inlined
def _pivot(terms: Table, system: Table, k: int, j: int) -> None:
    """Compute row j of the factor, list it as term k, and substitute forward with it."""
    for h in in_lanes(terms, j):
        terms[k, _ROW, h], terms[k, _ROW + 1, h] = _sum_of_terms(terms, k, j, h)
    scale, a, b = -1 / (1 + terms[k, _ROW, j]), system[_VALUE, j], system[_VALUE + 1, j]
    system[_X, j], system[_X + 1, j] = -a * scale, b * scale
    for h in in_lanes(terms, j):
        x, y = scale * terms[k, _ROW, h], scale * terms[k, _ROW + 1, h]
        terms[k, _SCALED, h], terms[k, _SCALED + 1, h] = x, y
        system[_VALUE, h] = system[_VALUE, h] + a * x - b * y
        system[_VALUE + 1, h] = system[_VALUE + 1, h] + a * y + b * x


@inlined
def _substitute_back(terms: Table, system: Table, first: int, count: int) -> None:
    for j in range(count - 1, 0, -1):
        x, y = system[_X, j], system[_X + 1, j]
        for i in range(j):
            a, b = terms[first + i, _SCALED, j], terms[first + i, _SCALED + 1, j]
            system[_X, i] = system[_X, i] + a * x - b * y
            system[_X + 1, i] = system[_X + 1, i] + a * y + b * x
