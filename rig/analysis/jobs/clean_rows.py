"""Treats every channel of a recording of any length, through a file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import IO, Any

import numpy as np

from rig.emg.cancel import clean, reference_notice
from rig.emg.methods import ADAPTIVE_METHODS
from rig.emg.source import Source
from rig.emg.treatment import BlockTreatment
from rig.emg.vibration import without_mean
from vibrig_base.arrays import Array
from vibrig_base.notice import Notice
from vibrig_base.progress import Progress


class RowFile:
    """(channels, samples) on disk: cancellers go by time, and the band-stop by channel."""

    def __init__(self, file: IO[bytes], channels: int, samples: int):
        self._file, self._channels, self._samples = file, channels, samples

    def put(self, row: int, start: int, values: Array) -> None:
        self._file.seek(8 * (row * self._samples + start))
        self._file.write(np.asarray(values, float).tobytes())

    def get(self, row: int, start: int, stop: int) -> Array:
        self._file.seek(8 * (row * self._samples + start))
        return np.frombuffer(self._file.read(8 * (stop - start)))

    def block(self, start: int, stop: int) -> Array:
        return np.array([self.get(row, start, stop) for row in range(self._channels)])


@dataclass(frozen=True)
class RowTreatment:
    """Adds to `warnings` and `parameters` as it goes."""

    source: Source
    rows: RowFile
    method: str
    vibration_hz: float | None
    mains_hz: int | None
    remove_mains: bool
    options: Mapping[str, Any]  # the method's own
    warnings: list[Notice | None] = field(default_factory=list)
    parameters: dict[str, Any] = field(default_factory=dict)

    def by_time(self, progress: Progress) -> float:
        """Fill the rows, through the canceller if there is one. Return the energy before."""
        source, whole, energy = self.source, range(self.source.samples), 0.0
        adaptive = self.method in ADAPTIVE_METHODS
        method = "none" if self.method == "bandstop" else self.method
        treat = BlockTreatment(source, method, self.vibration_hz, self.mains_hz, **self.options)
        for block in source.blocks(whole, 1):
            emg = source.read_emg(block)
            energy += sum(map(_energy, emg))
            for row, values in enumerate(treat(emg, block)):
                self.rows.put(row, block.start, values)
            progress(block.stop / source.samples)
        self.parameters.update(treat.parameters)
        self.warnings.append(treat.warning)
        if adaptive:
            accel = np.asarray(source.read_accel(whole))
            self.warnings.append(reference_notice(accel, source.rate_hz))
        return energy

    def by_channel(self) -> float:
        """Stop bands and mains in the rows. Return the energy after."""
        source, rate_hz, energy = self.source, self.source.rate_hz, 0.0
        method = "bandstop" if self.method == "bandstop" else "none"
        options: dict[str, Any] = {
            "vibration_hz": self.vibration_hz,
            "mains_hz": self.mains_hz,
            "remove_mains": self.remove_mains,
            **(self.options if method == "bandstop" else {}),
        }
        for row in range(source.channels):
            values = self.rows.get(row, 0, source.samples)[None]
            done = clean(values, None, rate_hz, method, **options)
            values = done.cleaned
            self.parameters.update(done.settings)
            self.warnings.extend(done.warnings)
            self.rows.put(row, 0, values[0])
            blocks = source.blocks(range(source.samples), 1)
            energy += sum(_energy(values[0, block.start : block.stop]) for block in blocks)
        self.parameters.update(method=self.method)
        return energy


def _energy(values: Array) -> float:
    centred = without_mean(values)
    return float(centred @ centred)
