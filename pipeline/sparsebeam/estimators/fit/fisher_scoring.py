"""Fisher scoring: the most probable directions, powers, errors and noise for given arrivals.

Errors have Gaussian priors, whose variances are fitted too, by MacKay's evidence rule. So the
array is calibrated only as far as the data call for it.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sparsebeam.estimators.fit.information import score_and_information
from sparsebeam.estimators.fit.model import Error, Model, inverse_cholesky
from sparsebeam.numpy_types import Reals

# A step that gains less log-probability than this for each parameter is the last one needed.
# Sampling error alone is worth 0.5.
_CONVERGED = 0.25


@dataclass(frozen=True, eq=False)
class Posterior:
    """The Gaussian approximation to the distribution of a model's n parameters."""

    model: Model
    directions: slice
    """Where the directions lie in the vector of parameters (see information.py for its order)."""
    errors: dict[Error, slice]
    """Where each kind of error lies in that vector."""
    step: Reals
    """The step (n,) from the model's parameters to the posterior's mean."""
    root: Reals
    """A square root (n, n) of the posterior's covariance, which is root·rootᵀ."""
    expected_gain: float
    """The log-probability that the step should gain."""

    @classmethod
    def at(cls, model: Model) -> "Posterior":
        """Return the posterior from the score and information at this model, and its priors."""
        score, information = score_and_information(model)
        directions = slice(len(model.powers), len(model.powers) + model.directions.size)
        # Where the data say little, a power moves by its own size and a direction within its beam.
        precision = np.ones(len(score))
        precision[directions] = (4 / model.manifold.beamwidth) ** 2
        errors, end = {}, directions.stop
        for kind, values in model.errors.items():
            errors[kind] = block = slice(end, end + len(values))
            end = block.stop
            precision[block] = 1 / model.variances[kind]
            score[block] -= values / model.variances[kind]
        root = inverse_cholesky(information, plus=precision).T
        whitened = score @ root
        return cls(model, directions, errors, root @ whitened, root, whitened @ whitened / 2)

    @property
    def converged(self) -> bool:
        """Whether the step is so short that, once taken, it leaves only sampling error."""
        return self.expected_gain < _CONVERGED * len(self.step) * max(self.model.misfit / 10, 1)

    def determined(self, kind: Error) -> float:
        """Return how many errors of this kind are determined by the data, and not by the prior."""
        rows = self.root[self.errors[kind]]
        return max(len(rows) - float(np.vdot(rows, rows)) / self.model.variances[kind], 1e-6)

    def significance(self, kind: Error) -> float:
        """Return Wald's χ² for this kind of error. Without such errors it averages `determined`."""
        rows = self.root[self.errors[kind]]
        mean = self.model.errors[kind] + self.step[self.errors[kind]]
        whitened = inverse_cholesky(rows @ rows.T, plus=np.zeros(len(rows))) @ mean
        return float(whitened @ whitened)


class Fitted(NamedTuple):
    model: Model
    posterior: Posterior
    """The posterior as it was before the last step, which led to `model`."""


def scoring_step(model: Model) -> Fitted:
    """Take one step of Fisher scoring, and then update the variances of the priors.

    The step is shortened until it lowers the cost. If no length does, the model stays as it is.
    """
    posterior = Posterior.at(model)
    before = model.cost + _prior_cost(model)
    for length in (1, 0.4, 0.1, 0.01):
        moved = _model_after_step(posterior, length)
        if moved.cost + _prior_cost(moved) < before:
            moved.variances = {k: _prior_variance(moved, posterior, k) for k in moved.errors}
            return Fitted(moved, posterior)
    return Fitted(model, replace(posterior, expected_gain=0.0))


def _model_after_step(posterior: Posterior, length: float) -> Model:
    """Return the model after this fraction of the step, with limits on how far it may move."""
    model, step = posterior.model, length * posterior.step
    turns = step[posterior.directions].reshape(model.directions.T.shape).T
    return replace(
        model,
        powers=model.powers * np.maximum(1 + step[: len(model.powers)], 0.1),
        directions=model.directions + turns,
        errors={k: model.errors[k] + step[at].clip(-1, 1) for k, at in posterior.errors.items()},
        noise=max(model.noise * max(1 + step[-1], 0.01), model.sample.least_noise),
    )


def _prior_cost(model: Model) -> float:
    return sum(float(e @ e) / (2 * model.variances[kind]) for kind, e in model.errors.items())


def _prior_variance(model: Model, posterior: Posterior, kind: Error) -> float:
    """Return MacKay's estimate: the errors' sum of squares over the number that is determined.

    It may fall at most tenfold in a step.
    """
    estimate = float(model.errors[kind] @ model.errors[kind]) / posterior.determined(kind)
    return min(max(estimate, model.variances[kind] / 10, 1e-12), 1.0)
