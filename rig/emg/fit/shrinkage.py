"""How much of a fit to believe. The data choose each prior, by its marginal likelihood."""

import numpy as np
import scipy

from rig.emg.fit.baseband import Knots
from vibrig_base.arrays import Array

DRIFT_LEVELS = np.arange(-3, 9, 0.5)  # in decades, as are the next two
DRIFT_SHARES = np.arange(-8, 1.5, 0.5)
DRIFT_SPREAD = 0.5
REACH_COST = 1.0  # in log likelihood, for a drift e times as quick
STIFFNESSES = 10.0 ** np.arange(-3, 11, 0.5)


def best_gains(powers: Array, priors: Array) -> tuple[Array, Array]:
    """Wiener gains for independent complex terms, under the likeliest of the `priors`.

    `powers` is (..., terms) and `priors` (choices, terms), both in units of the noise's power.
    Also return the log of how much likelier that prior makes them than noise alone does.
    """
    gains = priors / (1 + priors)
    evidence = powers @ gains.T - np.log1p(priors).sum(axis=1)
    return gains[evidence.argmax(axis=-1)], evidence.max(axis=-1)


def drift_gains(powers: Array, steady: Array) -> tuple[Array, Array]:
    """Gains for the terms of each harmonic's drift, and each row's log likelihood.

    `powers` is (rows, harmonics, terms) and `steady` (rows, harmonics), in units of the noise's
    power. A row's harmonics share one cause, so they drift about as quickly, and each by about
    the same share of its steady power. Together they show a drift that none would alone.
    """
    terms = powers.shape[-1]
    reaches = np.geomspace(0.3, terms, 12)[:, None]
    priors = 10 ** DRIFT_LEVELS[:, None, None] * np.exp(-((np.arange(terms) / reaches) ** 2))
    gains = priors / (1 + priors)  # (levels, reaches, terms)
    evidence = np.tensordot(powers, gains, (2, 2)) - np.log1p(priors).sum(axis=2)
    greatest = evidence.max(axis=2, keepdims=True)
    likelihood = np.exp(np.maximum(evidence - greatest, -50))
    expected = np.log10(steady)[..., None] + DRIFT_SHARES
    off = (DRIFT_LEVELS - expected.clip(DRIFT_LEVELS[0])[..., None]) / DRIFT_SPREAD
    chances = 1 / (1 + off**2 / 3) ** 2  # (rows, harmonics, shares, levels), with heavy tails
    chances /= chances.sum(axis=-1, keepdims=True)
    together = np.sum(np.log(chances @ likelihood) + greatest, axis=1)
    together -= REACH_COST * np.log(reaches[:, 0])
    rows, best = np.arange(len(powers)), together.reshape(len(powers), -1).argmax(axis=1)
    share, reach = np.divmod(best, len(reaches))
    posterior = chances[rows, :, share] * likelihood[rows, :, :, reach]
    posterior /= posterior.sum(axis=-1, keepdims=True)
    return posterior @ gains[:, reach].swapaxes(0, 1), together[rows, share, reach]


def smooth(values: Knots, weights: Array, noise: float, order: int) -> tuple[Knots, float]:
    """Smooth by Whittaker's method, across gaps. `noise` is the power where the weight is 1.

    Also return the share of the noise's power that comes through.
    """
    count, columns = len(values), values.view(float).reshape(len(values), -1)
    difference = np.diff(np.eye(order + 1), order)[:, 0]
    penalty = np.zeros((order + 1, count))  # D'D, in LAPACK's lower band storage
    for below in range(order + 1):
        products = difference[below:] * difference[: order + 1 - below]
        penalty[below, : count - below] = np.convolve(np.ones(count - order), products)
    weighted, best = columns * weights[:, None], (np.inf, columns, STIFFNESSES[0])
    for stiffness in STIFFNESSES:
        bands = stiffness * penalty
        bands[0] += weights
        root, failed = scipy.linalg.lapack.dpbtrf(bands, lower=1)
        if failed:
            break
        fitted = scipy.linalg.lapack.dpbtrs(root, weighted, lower=1)[0]
        misfit = weights @ np.sum((columns - fitted) ** 2, axis=1)
        misfit += stiffness * np.sum(np.diff(fitted, order, axis=0) ** 2)
        cost = misfit / noise + 2 * np.log(root[0]).sum() - (count - order) * np.log(stiffness)
        if cost < best[0]:
            best = cost, fitted, stiffness
        elif cost > best[0] + count:
            break
    passed = min(best[2] ** (-0.5 / order) / np.pi + order / count, 1.0)
    return np.ascontiguousarray(best[1]).view(values.dtype)[:, 0], passed
