"""Fitting a scene to a measured covariance, so that no design cancels its own source.

Minimum-variance weights cancel a source that is in the data, unless its signature is exactly as
presumed. So this package finds the arrivals in the data and rebuilds a covariance of the jammers
and noise alone. It needs neither the noise power nor the number of jammers. This is
interference-plus-noise covariance reconstruction with self-calibration, both known ideas.

The model (model.py) has K uncorrelated arrivals, with powers p_k and steering vectors a_k:

    R = G·C·(Σ p_k·a_k·a_kᴴ)·Cᴴ·Gᴴ + diag(noises)

G is diagonal, with the sensors' complex gains, and C is their coupling. G = C = I, and the noise is
the same at every sensor, unless a test shows that the data need such errors. For the covariance R̂
of T snapshots, the fit minimises the negative log-likelihood T·(log det R + tr R⁻¹R̂), with
Gaussian priors on the errors.

Read estimator.py first. It takes these steps:

1. Find the noise and the number of arrivals from the eigenvalues, and T if unknown (sample.py).
2. Find the plane wave nearest each presumed source (sources.py, manifold.py).
3. Make a first model by ESPRIT, MUSIC or least squares on a grid (start.py, esprit.py).
4. Repeat until nothing changes (search.py): take a step of Fisher scoring (fisher_scoring.py,
   information.py); drop, merge and add arrivals (arrivals.py); and test each kind of error.
5. Take the arrival most like each presumed source for that source. The other arrivals and the noise
   make up Rn, with each null widened as far as its jammer may be misplaced (rebuild.py, result.py).
6. If the covariance is exact, take Rn from the covariance itself instead (exact.py).

The model has no errors that change with direction, such as multipath, and no correlated arrivals.
For those, the estimator `auto` uses multipath.py (with unmixing.py and attribution.py) and
echoes.py. Plots use spectrum.py.

Words and symbols:

    arrival    A signal in the data: a wanted source or a jammer. One that is found is *heard*.
    factor     A matrix F of signatures at their amplitudes, whose covariance is F·Fᴴ.
    scene      Rn and the sources' factor: all that is needed to compute an SINR.
    likeness   The squared cosine of the angle between two signatures, from 0 to 1.
    misfit     χ² for each degree of freedom, which is about 1 if the model *holds*.
    floor      The smallest eigenvalues, if they agree on the noise power.
    N, M, T    The numbers of slots, measured sensors and snapshots.
    K, J, D    The numbers of arrivals, columns in their factor, and coordinates in a direction.
"""
