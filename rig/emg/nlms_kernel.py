"""The NLMS recursion, compiled with numba: four samples and four taps at a time, across channels.

As in nlms.py, the samples of a group are predicted with the weights from before it, and their
errors are then corrected by the products of their inputs. One pass over the weights both adapts
them to a group and predicts the next, so that the processor does little but multiply.
"""

# mypy: disable-error-code="untyped-decorator"
from functools import partial
from typing import Any

import numba
import numpy as np

from rig.emg.adaptive import Chunk
from vibrig_base.arrays import Array

GROUP = 4  # samples, and taps; _adapt_and_predict is written out for this many
LANES = 64  # channels at a time, whose weights then fit in the fastest cache
FEWEST_LANES = 24  # fewer channels are quicker one by one
RUN = 128  # samples at a time, likewise

_ANY_ROWS, _ANY_MASK = (numba.types.Array(kind, 2, "A", True) for kind in (numba.f8, numba.b1))
_ROWS = numba.f8[:, ::1]
_compiled: Any = partial(
    numba.njit, fastmath={"contract", "reassoc"}, cache=True, error_model="numpy"
)
_inlined: Any = numba.njit(fastmath={"contract", "reassoc"}, inline="always")


def run(chunk: Chunk, reference: Array, norms: Array, weights: Array, out: Array) -> None:
    """Fill `out`, and adapt `weights` (axes, channels, taps). See `Nlms.run`."""
    axes, channels, taps = weights.shape
    missing = np.zeros((channels, 0), bool) if chunk.missing is None else chunk.missing
    if channels < FEWEST_LANES or taps % GROUP or out.shape[1] % GROUP:
        by_channel = weights.copy()
        _cancel_each(chunk.emg, missing, reference, 1 / norms, by_channel, out)
        weights[:] = by_channel
        return
    padded = np.zeros((axes, -(-channels // LANES) * LANES, taps))
    padded[:, :channels] = weights
    tiles = padded.reshape(axes, -1, LANES, taps).transpose(1, 0, 3, 2)
    adapted = tiles.copy()
    widened = np.zeros((axes, reference.shape[1] + 2 * GROUP))
    widened[:, GROUP:-GROUP] = reference
    _cancel(chunk.emg, missing, widened, 1 / norms, adapted, out)
    tiles[:] = adapted
    weights[:] = padded[:, :channels]


@_compiled()
def _products(reference: Any, count: int, taps: int) -> Any:
    """Multiply each sample's inputs with those of the earlier samples in its group."""
    products = np.empty((len(reference), count, GROUP))
    for axis in range(len(reference)):
        for n in range(count):
            for earlier in range(n % GROUP):
                one, other, total = (
                    reference[axis, n:],
                    reference[axis, n - n % GROUP + earlier :],
                    0.0,
                )
                for k in range(taps):
                    total += one[k] * other[k]
                products[axis, n, earlier] = total
    return products


@_inlined
def _correct(errors: Any, known: Any, products: Any, gains: Any, updates: Any) -> None:
    for n in range(GROUP):
        for earlier in range(n):
            product = products[n, earlier]
            for lane in range(LANES):
                errors[n, lane] -= product * updates[earlier, lane]
        gain = gains[n]
        for lane in range(LANES):
            updates[n, lane] = gain * known[n, lane] * errors[n, lane]


@_compiled()
def _adapt_and_predict(weights: Any, reference: Any, updates: Any, errors: Any) -> None:
    u, e, flat = updates.reshape(-1), errors.reshape(-1), weights.reshape(-1)
    for k in range(0, len(weights), GROUP):
        w, x = flat[k * LANES :], reference[k:]
        x0, x1, x2, x3, x4, x5 = x[0], x[1], x[2], x[3], x[4], x[5]
        x6, x7, x8, x9, x10 = x[6], x[7], x[8], x[9], x[10]
        for a in range(LANES):
            b, c, d = a + LANES, a + 2 * LANES, a + 3 * LANES
            u0, u1, u2, u3 = u[a], u[b], u[c], u[d]
            w0 = w[a] + u0 * x0 + u1 * x1 + u2 * x2 + u3 * x3
            w1 = w[b] + u0 * x1 + u1 * x2 + u2 * x3 + u3 * x4
            w2 = w[c] + u0 * x2 + u1 * x3 + u2 * x4 + u3 * x5
            w3 = w[d] + u0 * x3 + u1 * x4 + u2 * x5 + u3 * x6
            w[a], w[b], w[c], w[d] = w0, w1, w2, w3
            e[a] = e[a] - w0 * x4 - w1 * x5 - w2 * x6 - w3 * x7
            e[b] = e[b] - w0 * x5 - w1 * x6 - w2 * x7 - w3 * x8
            e[c] = e[c] - w0 * x6 - w1 * x7 - w2 * x8 - w3 * x9
            e[d] = e[d] - w0 * x7 - w1 * x8 - w2 * x9 - w3 * x10


# With its types stated, it is compiled once for arrays of every layout.
@_compiled(numba.void(_ANY_ROWS, _ANY_MASK, _ROWS, _ROWS, numba.f8[:, :, :, ::1], numba.f8[:, :]))
def _cancel(emg: Any, missing: Any, reference: Any, gains: Any, weights: Any, out: Any) -> None:
    """Run NLMS. `emg`, `out` and `missing` are (channels, samples); the last may be empty.

    `gains` is step / (epsilon + x . x), for each axis and sample.
    `weights` is (tiles, axes, taps, LANES). The samples and the taps are multiples of GROUP, and
    each axis of `reference` has GROUP + taps - 1 samples before the first and GROUP after the last.
    """
    errors, updates = np.zeros((RUN + GROUP, LANES)), np.zeros((GROUP, LANES))
    known = np.ones((RUN, LANES))
    for start in range(0, emg.shape[1], RUN):
        count = min(RUN, emg.shape[1] - start)
        products = _products(reference[:, start + GROUP :], count, weights.shape[2])
        for tile in range(len(weights)):
            first = tile * LANES
            lanes = min(LANES, len(emg) - first)
            errors[:] = 0
            for lane in range(lanes):
                row = emg[first + lane, start : start + count]
                for n in range(count):
                    errors[n, lane] = row[n]
                if missing.shape[1]:
                    for n in range(count):
                        known[n, lane] = not missing[first + lane, start + n]
            for axis in range(len(reference)):
                updates[:] = 0
                for n in range(0, count + GROUP, GROUP):
                    group = errors[n : n + GROUP]
                    _adapt_and_predict(
                        weights[tile, axis], reference[axis, start + n :], updates, group
                    )
                    if n < count:
                        _correct(
                            group, known[n:], products[axis, n:], gains[axis, start + n :], updates
                        )
            for lane in range(lanes):
                row = out[first + lane, start : start + count]
                for n in range(count):
                    row[n] = errors[n, lane]


@_compiled(numba.void(_ANY_ROWS, _ANY_MASK, _ROWS, _ROWS, numba.f8[:, :, ::1], numba.f8[:, :]))
def _cancel_each(
    emg: Any, missing: Any, reference: Any, gains: Any, weights: Any, out: Any
) -> None:
    """The recursion as it is written, with `weights` as (axes, channels, taps)."""
    for channel in range(len(emg)):
        for n in range(emg.shape[1]):
            error, known = emg[channel, n], not (missing.shape[1] and missing[channel, n])
            for axis in range(len(reference)):
                w, x = weights[axis, channel], reference[axis, n:]
                for k in range(len(w)):
                    error -= w[k] * x[k]
                update = known * gains[axis, n] * error
                for k in range(len(w)):
                    w[k] += update * x[k]
            out[channel, n] = error
