"""The harmonics of one bout: each follows the vibration's size, and may drift slowly from it."""

import numpy as np

from rig.emg.fit.baseband import Baseband, Complex, Single, noise_power
from rig.emg.fit.bouts import Bout
from rig.emg.fit.shrinkage import drift_gains
from rig.emg.offsets import Mask
from vibrig_base.arrays import Array

MOST_HARMONICS = 20
TOP_HZ = 600.0
TERMS_PER_S = 2.0  # of the drift, which then follows changes of up to about 0.6 Hz
STEADY_EVIDENCE = 3.0  # the least power of a harmonic, over that of the noise in it
NOISE_MARGIN = 1.6  # motor units fire in rhythms, which raise the noise at some frequencies
CAUSES_EVIDENCE = 4.0  # the log likelihood ratio that it takes to prefer the fuller model
TRUSTED = 0.1  # the least weight of a knot
VARIES = 0.01  # a size or a frequency that varies by less than this share is constant


class Lines:
    def __init__(self, bout: Bout, rate_hz: float):
        self.span, self._size = bout.span, bout.size
        frequency_hz = bout.frequency_hz(rate_hz)
        loud_hz = frequency_hz[bout.size > 0.2]
        top = min(TOP_HZ / loud_hz.mean(), 0.49 * rate_hz / loud_hz.max())
        self.harmonics = min(max(int(top), 1), MOST_HARMONICS)
        self._baseband = Baseband(bout.phase, bout.spacing, self.harmonics)
        first, last = np.flatnonzero(bout.size)[[0, -1]]
        along = np.interp(np.arange(len(bout.size)), (first, last + 1e-9), (-1, 1))
        seconds = np.count_nonzero(bout.size) * bout.spacing / rate_hz
        # Most drift is a trend or a bend. Higher powers would run wild at the ends, unlike cosines.
        drift = np.cos(
            np.outer(along + 1, np.arange(max(int(TERMS_PER_S * seconds), 3)) * np.pi / 2)
        )
        drift[:, 1:3] = np.c_[along, along**2]
        # Tissue is not linear and has resonances, so size and frequency may each change the path.
        tuning = (frequency_hz / loud_hz.mean() - 1).clip(-1, 1)
        causes = [tuning, tuning**2] if loud_hz.std() > VARIES * loud_hz.mean() else []
        causes += [bout.size, bout.size**2] if bout.size.std() > VARIES else []
        self._models = [bout.size[:, None] * drift]
        if causes:
            self._models.append(bout.size[:, None] * np.c_[drift[:, 0], *causes, drift[:, 1:]])

    def fit(self, rows: Single, known: Mask) -> Single:
        """The harmonics in `rows`, less what noise alone would have put there."""
        envelopes, weights = self._baseband.analyse(rows, known)
        noise = noise_power(envelopes, weights * self._size**2)[..., None]
        fitted, best = np.zeros_like(envelopes), np.full(len(rows), -np.inf)
        for rank, model in enumerate(self._models):
            terms, shapes = _expand(envelopes, weights, model)
            powers = np.abs(terms) ** 2 / noise
            steady = np.maximum(powers[..., 0], 1)
            gains, evidence = drift_gains(powers[..., 1:] / NOISE_MARGIN, steady)
            terms[..., 0] *= (steady > STEADY_EVIDENCE) * (1 - 1 / steady)
            terms[..., 1:] *= gains
            better = evidence > best + rank * CAUSES_EVIDENCE
            fitted[better], best[better] = terms[better] @ shapes, evidence[better]
        return self._baseband.synthesise(fitted)

    def project(self, rows: Single, known: Mask) -> Single:
        """Return all of `rows` that `fit` could possibly take."""
        terms, shapes = _expand(*self._baseband.analyse(rows, known), self._models[-1])
        return self._baseband.synthesise(terms @ shapes)


def _expand(envelopes: Complex, weights: Array, model: Array) -> tuple[Complex, Array]:
    """The coefficients of the model's columns, made orthonormal in turn, and those columns."""
    root = np.sqrt(weights)
    columns = np.linalg.qr(model * root[:, None])[0]
    # Nothing holds a column where a knot has no weight, so there it takes its neighbour's value.
    trusted = np.flatnonzero(weights > TRUSTED)
    places = np.interp(np.arange(len(weights)), trusted, np.arange(len(trusted)))
    nearest = trusted[np.rint(places).astype(int)]
    return (envelopes * root) @ columns, columns[nearest].T / root[nearest]
