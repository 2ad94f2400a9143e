"""How much of a peak is muscle activity, by the pattern that it makes on the grid.

The pattern is taken for a sum of independent parts, each with a known covariance between the
electrodes. A reflex is made of the same potentials as the EMG beside the peak, so it runs down
the rows as that EMG does, and changes slowly across the columns. An artifact is smooth over some
distance, or each contact's own. The parts' sizes are those that make the pattern likeliest.
"""

import numpy as np
from numpy.typing import NDArray

from vibrig_base.arrays import Array

Complex = NDArray[np.complex128]

ARTIFACT_REACHES_MM = (1e-3, 12.0, 25.0, 60.0)
WHOLE_MUSCLE_MM, MOTOR_UNIT_MM = 60.0, 12.0  # across the fibres
ROUNDS = 20
LEAST = 1e-6  # of the pattern's power, which keeps the covariance invertible


def muscle_share(
    pattern: Complex, beside: Complex, looks: int, places: NDArray[np.intp], spacing_mm: float
) -> float:
    """The muscle's share of a peak, given the EMG's cross-spectra `beside` it, and the `places`.

    The pattern is a mean over so many independent `looks`, which leave some of that EMG in it.
    """
    muscle = _muscle_parts(beside, places, spacing_mm)
    apart_mm = np.linalg.norm(places[:, None] - places, axis=2) * spacing_mm
    parts = np.array([*muscle, *(_smooth(apart_mm, mm) for mm in ARTIFACT_REACHES_MM)])
    power = np.vdot(pattern, pattern).real
    parts *= power / np.trace(parts, axis1=1, axis2=2).real[:, None, None]
    noise = beside / looks + LEAST * power / len(pattern) * np.eye(len(pattern))
    sizes, flat = np.full(len(parts), 1 / len(parts)), parts.reshape(len(parts), -1)
    for _ in range(ROUNDS):  # MacKay's fixed point
        inverse = np.linalg.inv((sizes @ flat).reshape(noise.shape) + noise)
        weighted = inverse @ pattern
        sizes *= (parts @ weighted @ weighted.conj()).real / (flat @ inverse.T.ravel()).real
    parts *= sizes[:, None, None]
    kinds = np.add.reduceat(parts, [0, len(muscle)])
    inverse = np.linalg.inv(kinds.sum(axis=0) + noise)
    found = np.sum(np.abs(kinds @ (inverse @ pattern)) ** 2, axis=1)
    found += np.sum(kinds[0] @ inverse * kinds[1].T).real  # what could be either
    return float(found[0] / (found.sum() + 1e-300))


def _muscle_parts(beside: Complex, places: NDArray[np.intp], spacing_mm: float) -> list[Complex]:
    rows, columns = places.T
    in_row = np.equal.outer(np.unique(rows), rows)
    mean = in_row / np.sqrt(in_row.sum(axis=1, keepdims=True))
    down = mean @ (beside * np.equal.outer(columns, columns)) @ mean.T
    down /= np.trace(down).real
    across_mm = np.subtract.outer(columns, columns) * spacing_mm
    return [  # Squaring favours what all the motor units share.
        in_row.T @ down @ down @ in_row * _smooth(across_mm, WHOLE_MUSCLE_MM),
        in_row.T @ down @ in_row * _smooth(across_mm, MOTOR_UNIT_MM),
    ]


def _smooth(apart_mm: Array, reach_mm: float) -> Array:
    return np.exp(-((apart_mm / reach_mm) ** 2) / 2)
