"""A plug-in: keep the sensors with the largest Capon weights.

sparsebeam run 'methods=[exact,nfsdr,examples/my_algo.py:select]' out=runs/mine
"""

import numpy as np


def select(problem, loading=0.0):
    covariance = problem.rxx + loading * np.eye(len(problem.rxx))
    strength = np.abs(np.linalg.solve(covariance, problem.steering)).sum(axis=1)
    strength[problem.fixed] = np.inf
    # Mirror-image sensors tie, and rounding error should not choose between them.
    return np.argsort(-strength.astype(np.float32), kind="stable")[: problem.n_select]
