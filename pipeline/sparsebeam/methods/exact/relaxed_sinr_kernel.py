"""The SINR of one source in white noise, for fractional selections 0 ≤ z ≤ 1.

With R = I + V·Vᴴ, f(z) = min over x of Σ z_n·|a_n − V_n·x|² + |x|². It is concave in z, equals
aᴴ·R[S,S]⁻¹·a at a selection, and has gradient |a_n − V_n·x|² at the minimising x. Z is diag(z).
"""

from sparsebeam.jit import helper
from sparsebeam.methods.shared.linalg_kernel import power, times
from sparsebeam.numpy_types import Complexes, Reals


@helper
def normal_equations(v: Complexes, a: Complexes, z: Reals, system: Complexes) -> None:
    """Write into `system` the lower triangle of I + VᴴZV, and below it the conjugate of VᴴZa."""
    size, rank = v.shape
    for i in range(rank + 1):
        for j in range(rank + 1):
            system[i, j] = 1.0 if i == j and i < rank else 0.0
    for n in range(size):
        if z[n] > 0:
            for i in range(rank + 1):
                scaled = times((v[n, i] if i < rank else a[n]).conjugate(), z[n])
                for j in range(min(i + 1, rank)):
                    system[i, j] += scaled * v[n, j]


@helper
def gradient(v: Complexes, a: Complexes, x: Complexes, errors: Complexes, terms: Reals) -> float:
    """Write a − V·x into `errors` and the gradient |a − V·x|² into `terms`, and return |x|²."""
    for n in range(len(a)):
        error = a[n]
        for j in range(len(x)):
            error -= v[n, j] * x[j]
        errors[n], terms[n] = error, power(error)
    norm = 0.0
    for j in range(len(x)):
        norm += power(x[j])
    return norm
