"""Finding the sensor that perturbed-NFSDR perturbs, for one point source.

`Tableau` does the same in NumPy.
"""

import numpy as np

from sparsebeam.jit import kernel
from sparsebeam.methods.shared.linalg_kernel import apply_sweep_operator, power
from sparsebeam.methods.shared.ties import tie_at
from sparsebeam.numpy_types import Complexes, Reals


@kernel("(c16[:, :], c16[:, :], c16[:, :], f8[::1])")
def least_useful(covariance: Complexes, rxx: Complexes, a: Complexes, z: Reals) -> int:
    """Return the sensor with z > 0 whose removal leaves the highest SINR, the first of any tie.

    `covariance` is the one that ranks selections, and `rxx` only sets how close a tie is.
    """
    size = len(z)
    table, sinr_without = np.zeros((size + 1, size + 1), np.complex128), np.zeros(size)
    for m in range(size):
        table[m, size], table[size, m] = a[m, 0], a[m, 0].conjugate()
        for n in range(size):
            table[m, n] = covariance[m, n]
    for k in range(size):
        apply_sweep_operator(table, size + 1, k)
    best, conditioning = -np.inf, 0.0
    for k in range(size):
        conditioning -= rxx[k, k].real * table[k, k].real / size
        sinr = power(table[k, size]) / table[k, k].real - table[size, size].real
        sinr_without[k] = sinr if z[k] > 0 else -np.inf
        best = max(best, sinr_without[k])
    for k in range(size):
        if sinr_without[k] >= best - tie_at(conditioning) * abs(best):
            return k
    return 0
