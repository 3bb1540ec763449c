"""Moving kept samples to where they would lie had they met the targets (Beaumont et al. 2002)."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy import special

from gleamherd.calibration.options import Adjustment
from gleamherd.runtime.arrays import Floats, ratio

_RIDGE_PENALTY = 0.01
# With fewer kept samples than this for each coefficient, a regression follows their chance.
_PLENTY = 40
# An axis with under this spread is thin, and a target this many spreads along it is still within.
_THIN, _WITHIN = 0.25, 3
_NETWORKS, _HIDDEN_UNITS, _WEIGHT_DECAY = 10, 5, 1.0


def adjust(
    errors: Floats, values: Floats, weights: Floats, method: Adjustment, seed: int
) -> Floats:
    """The fit at the targets, plus each sample's residual.

    A regression's own residuals are too small, and more so the more metrics it has. So each is
    taken from a fit that leaves its sample out. Only where samples are plenty is the spread itself
    fitted, and the residuals rescaled to that at the targets, as R's ``abc`` does.

    Args:
        errors: Of each kept sample's metrics, ``(samples, metrics)``. The targets are at 0.
        values: Its parameters, ``(samples, parameters)``.
    """
    if method == "neuralnet":
        at_targets, residuals = _neural(errors, values, weights, seed)
        return at_targets + residuals
    penalty = _RIDGE_PENALTY if method == "ridge" else 0.0
    fitted, leverage = _linear(errors, values, weights, penalty)
    residuals = values - fitted[:-1]
    if len(values) < _PLENTY * (errors.shape[1] + 1):
        return np.asarray(fitted[-1] + residuals / np.maximum(1 - leverage, 0.01)[:, None])
    centre = fitted[-1] + residuals.mean(axis=0)
    residuals -= residuals.mean(axis=0)
    least = np.maximum(1e-12 * np.abs(residuals).max(axis=0), 1e-150)  # A residual may be 0.
    log_square = 2 * np.log(np.maximum(np.abs(residuals), least))
    spread = _linear(errors, log_square, weights, penalty)[0]
    return np.asarray(centre + residuals * np.exp((spread[-1] - spread[:-1]).clip(max=100) / 2))


def unbounded(values: Floats, low: float, high: float) -> tuple[Floats, Callable[[Floats], Floats]]:
    """`values` on a scale without bounds, and the way back: a logit, or a log for one bound."""
    margin = 1e-3 * (high - low if np.isfinite(high - low) else np.ptp(values) or 1)
    if low == high or (np.isinf(low) and np.isinf(high)):
        return values, lambda moved: moved
    # A rounded sample may lie on a bound.
    inside = np.where(values <= low, low + margin, np.where(values >= high, high - margin, values))
    if np.isinf(high):
        return np.log(inside - low), lambda moved: low + np.exp(np.minimum(moved, 700))
    if np.isinf(low):
        return np.log(high - inside), lambda moved: high - np.exp(np.minimum(moved, 700))
    share = special.logit((inside - low) / (high - low))
    # A herd of 60 is itself below -30, since a herd's size may be up to 1e15.
    least = min(share.min(), 0) - 30
    return share, lambda moved: low + (high - low) * special.expit(moved.clip(least, 30))


def _standardised(columns: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """With weighted mean 0 and spread 1, or all 0 if there is none; and the two that undo it."""
    mean = np.average(columns[: len(weights)], axis=0, weights=weights)
    sd = np.sqrt(np.average((columns[: len(weights)] - mean) ** 2, axis=0, weights=weights))
    sd = np.where(sd > 1e-12 * np.abs(mean), sd, 0)
    return ratio(columns - mean, sd, otherwise=0), mean, sd


def _inputs(errors: Floats, weights: Floats) -> Floats:
    """The errors and then the targets, on the principal axes of the first.

    Metrics that nearly repeat each other, as yearly counts do, leave thin axes. Targets miss those
    by their rounding alone, and a slope along one would carry the samples far away: it is dropped.
    """
    scaled = _standardised(np.vstack([errors, np.zeros(errors.shape[1])]), weights)[0]
    root = np.sqrt(weights / weights.sum())[:, None]
    _, sd, axes = np.linalg.svd(root * scaled[:-1], full_matrices=False)
    scores = scaled @ axes.T
    return np.asarray(scores * ((sd > _THIN) | (np.abs(scores[-1]) <= _WITHIN * sd)))


def _linear(
    errors: Floats, responses: Floats, weights: Floats, penalty: float
) -> tuple[Floats, Floats]:
    """The fit at those errors and then at the targets; and each sample's leverage."""
    inputs, (outputs, mean, sd) = _inputs(errors, weights), _standardised(responses, weights)
    root, count = np.sqrt(weights / weights.sum())[:, None], inputs.shape[1]
    left = np.vstack([root * inputs[:-1], np.sqrt(penalty) * np.eye(count)])
    inverse = np.linalg.pinv(left, rtol=1e-9)[:, : len(root)]
    leverage = root[:, 0] ** 2 + (left[: len(root)] * inverse.T).sum(axis=1)
    return mean + sd * (inputs @ (inverse @ (root * outputs))), leverage


def _neural(errors: Floats, responses: Floats, weights: Floats, seed: int) -> tuple[Floats, Floats]:
    """The median of small networks at the targets (Blum and François 2010), and the residuals.

    Each network leaves out a part of the samples, and gives the residuals of those.
    """
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor

    inputs, (outputs, mean, sd) = _inputs(errors, weights), _standardised(responses, weights)
    at_targets, residuals = [], np.empty_like(outputs)
    part = np.random.default_rng(seed).permutation(len(outputs)) % _NETWORKS
    for i, state in enumerate(np.random.SeedSequence(seed).generate_state(_NETWORKS)):
        network = MLPRegressor(
            hidden_layer_sizes=(_HIDDEN_UNITS,),
            activation="tanh",
            solver="lbfgs",
            alpha=_WEIGHT_DECAY,
            max_iter=300,
            random_state=int(state),
        )
        used = part != i
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # Stopping early is no harm here.
            network.fit(inputs[:-1][used], outputs[used].squeeze(), sample_weight=weights[used])
        fitted = network.predict(inputs).reshape(len(inputs), -1)
        at_targets.append(fitted[-1])
        residuals[~used] = (outputs - fitted[:-1])[~used]
    return mean + sd * np.median(at_targets, axis=0), sd * residuals
