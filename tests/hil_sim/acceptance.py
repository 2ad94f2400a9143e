"""Takes a simulated rig from an empty data directory to loads, and judges it by the truth."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from calibration.tones import fit_tones
from hil_sim.mechanics import RATE_HZ
from hil_sim.plant import Plant
from hil_sim.virtual import VirtualRig
from hil_sim.world import simulated_config
from rig.control.reach import reach
from safety.limits import RAMP_S, Load
from vibrig_base.errors import VibrigError

FREQUENCIES_HZ = (10, 30, 60)
SETTLED_S, JUDGED_S = 2.0, 3.0  # after the ramp
BASELINE_SHARE, BASELINE_N = (0.3, 0.6), (40.0, 120.0)  # of the subject's MVC, within these bounds
AMPLITUDE_SHARE = (0.15, 0.4)  # of the baseline, if the rig can reach that
TARGETS = {"amplitude_percent": 3.0, "baseline_n": 2.0, "overshoot_percent": 10.0}
SWAY_FRICTIONS = 2  # a sway adds the friction, and frees what the vibration had spent on it


@dataclass(frozen=True)
class Verdict:
    """How far one load was off, or the `problem` that kept it from being played."""

    load: Load | None = None
    problem: str | None = None
    amplitude_percent: float = np.nan
    baseline_n: float = np.nan
    overshoot_percent: float = np.nan
    take_up_s: float = np.nan
    by_sway: bool = False  # the peak missed its target, and meets it once the arm holds still

    def __str__(self) -> str:
        found = self.problem or ", ".join(f"{name} {getattr(self, name):+.1f}" for name in TARGETS)
        if not (load := self.load):
            return found
        return (
            f"{load.baseline_n:.0f} + {load.amplitude_n:.1f} N at {load.frequency_hz:g} Hz: {found}"
        )

    @property
    def passed(self) -> bool:
        return self.accurate and self.overshoot_percent <= TARGETS["overshoot_percent"]

    @property
    def accurate(self) -> bool:
        amplitude, baseline, _ = TARGETS.values()
        return abs(self.amplitude_percent) <= amplitude and abs(self.baseline_n) <= baseline

    @property
    def excess_n(self) -> float:
        """The excess of the true peak over the load's own."""
        peak_n = self.load.baseline_n + self.load.amplitude_n if self.load else np.nan
        return self.overshoot_percent / 100 * peak_n


@contextmanager
def fresh_rig(
    seed: int, block_s: float | None = None, calibrations: Path | None = None
) -> Iterator[VirtualRig]:
    """The random rig of this seed, with a copy of these `calibrations` or with none.

    Longer blocks are quicker to simulate, and react later.
    """
    plant = Plant.drawn(seed)
    config = simulated_config(seed, plant)
    daq = config.daq.model_copy(update={"block_s": block_s or config.daq.block_s})
    config = config.model_copy(update={"daq": daq})
    with TemporaryDirectory(prefix="vibrig-") as folder:
        if calibrations:
            shutil.copytree(calibrations, Path(folder) / "calibrations")
        with VirtualRig(Path(folder), seed, config, plant=plant) as rig:
            rig.emg_enabled = False
            yield rig


def accept(seed: int, block_s: float | None = None) -> list[Verdict]:
    """A verdict for each frequency on the random rig of this seed, or one for its calibration."""
    with fresh_rig(seed, block_s) as rig:
        try:
            rig.calibrate()
        except VibrigError as error:
            return [Verdict(problem=f"Calibration: {error}")]
        rng = np.random.default_rng(seed)
        verdicts = [judge(rig, _draw_load(rig, hertz, rng)) for hertz in FREQUENCIES_HZ]
        rig.world.change_plant(subject_sway=0)
        return [replace(verdict, by_sway=_by_sway(rig, verdict)) for verdict in verdicts]


def judge(rig: VirtualRig, load: Load) -> Verdict:
    station, truth = rig.station, rig.world.truth
    rig.rest(600)
    asked_s = rig.monotonic()
    try:
        station.start(load, "S01")
    except VibrigError as error:
        return Verdict(load, f"Refused: {error}")
    take_up_s = rig.monotonic() - asked_s
    rig.sleep(RAMP_S + load.duration_s - 0.05)
    force_n = truth.last("force_n", JUDGED_S)
    station.wait()
    if fault := station.status().fault:
        station.reset()
        return Verdict(load, f"Tripped: {fault.cause}")
    phase_rad = 2 * np.pi * load.frequency_hz * np.arange(len(force_n)) / RATE_HZ
    peak_n = truth.last("force_n", rig.monotonic() - asked_s).max()
    return Verdict(
        load,
        amplitude_percent=100
        * (abs(fit_tones(force_n, phase_rad[None])[0]) / load.amplitude_n - 1),
        baseline_n=float(force_n.mean()) - load.baseline_n,
        overshoot_percent=100 * (peak_n / (load.baseline_n + load.amplitude_n) - 1),
        take_up_s=take_up_s,
    )


def _by_sway(rig: VirtualRig, verdict: Verdict) -> bool:
    """Call it with the arm held still."""
    high = verdict.overshoot_percent > TARGETS["overshoot_percent"]
    explicable = high and verdict.excess_n <= SWAY_FRICTIONS * rig.world.plant.friction_n
    return bool(explicable and verdict.load and judge(rig, verdict.load).passed)


def _draw_load(rig: VirtualRig, frequency_hz: int, rng: np.random.Generator) -> Load:
    """Draw a load as an operator would: by the subject's strength and the rig's reach."""
    station = rig.station
    share = rng.uniform(*BASELINE_SHARE)
    baseline_n = float(np.clip(share * rig.world.plant.subject_mvc_n, *BASELINE_N))
    reachable = reach(baseline_n, "sine", station.admission(None))
    wanted_n = baseline_n * rng.uniform(*AMPLITUDE_SHARE)
    return Load(
        baseline_n=baseline_n,
        amplitude_n=min(wanted_n, reachable.with_reserve_n[frequency_hz - 1]),
        frequency_hz=frequency_hz,
        duration_s=SETTLED_S + JUDGED_S,
    )
