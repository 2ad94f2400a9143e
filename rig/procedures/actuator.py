"""Calibrating the actuator against wedge A: DC steps, then sines on three baselines."""

import numpy as np

from calibration.actuator import ActuatorModel, BaselineResponse, fit_response
from calibration.files import new_id
from calibration.load_cell import fit_line
from calibration.store import CalibrationRecord
from rig.control.program import Playback
from rig.procedures.measure import play_and_measure
from rig.results.delivered import fit_tone
from rig.station import Claim, Station
from safety.gate import Array, Dynamics

DC_STEPS_V = np.linspace(0, 8.25, 11)
BASELINES_V = (3.0, 4.0, 5.0)
FREQUENCIES_HZ = np.arange(5.0, 81, 3)
AMPLITUDE_V = 0.5
SETTLE_S = 0.2
DWELL_S = 0.45


def calibrate_actuator(station: Station) -> CalibrationRecord:
    with station.claim("calibration") as claim:
        dc_force_n = _dc_steps(station, claim)
        sensitivity, offset_n, _ = fit_line(DC_STEPS_V, dc_force_n, "actuator's DC")
        gains = [_sines(station, claim, baseline_v, sensitivity) for baseline_v in BASELINES_V]
    responses = tuple(
        BaselineResponse(baseline_v=baseline_v, **fit_response(FREQUENCIES_HZ, gain).model_dump())
        for baseline_v, gain in zip(BASELINES_V, gains, strict=True)
    )
    now = station.clock.now()
    return CalibrationRecord(
        id=new_id(now),
        kind="actuator",
        created_at=now,
        device=station.calibrations.device,
        model=ActuatorModel(
            sensitivity_n_per_v=sensitivity, offset_n=offset_n, responses=responses
        ),
        points={
            "dc_output_v": DC_STEPS_V.tolist(),
            "dc_force_n": dc_force_n,
            "baseline_v": np.repeat(BASELINES_V, len(FREQUENCIES_HZ)).tolist(),
            "frequency_hz": np.tile(FREQUENCIES_HZ, len(BASELINES_V)).tolist(),
            "gain_n_per_v": np.concatenate(gains).tolist(),
        },
    )


def _dc_steps(station: Station, claim: Claim) -> list[float]:
    rate_hz = station.config.daq.output_rate_hz
    step, into_s = np.divmod(np.arange(0, len(DC_STEPS_V) * DWELL_S, 1 / rate_hz), DWELL_S)
    position = step - 1 + np.minimum(2 * into_s / SETTLE_S, 1)  # slide to each level, then hold
    pull_v = np.interp(position, np.arange(len(DC_STEPS_V)), DC_STEPS_V)
    bound = station.config.actuator.max_sensitivity_n_per_v
    time_s, force_n = play_and_measure(station, claim, Playback(pull_v, rate_hz, _flat(bound)))
    return [float(force_n[_settled(time_s, n)].mean()) for n in range(len(DC_STEPS_V))]


def _sines(station: Station, claim: Claim, baseline_v: float, sensitivity: float) -> list[float]:
    rate_hz = station.config.daq.output_rate_hz
    frequency_hz = np.repeat(FREQUENCIES_HZ, round(DWELL_S * rate_hz))
    pull_v = baseline_v + AMPLITUDE_V * np.sin(2 * np.pi * np.cumsum(frequency_hz) / rate_hz)
    time_s, force_n = play_and_measure(
        station, claim, Playback(pull_v, rate_hz, _flat(sensitivity))
    )
    return [
        fit_tone(force_n[_settled(time_s, n)], time_s[_settled(time_s, n)], tone_hz)[1]
        / AMPLITUDE_V
        for n, tone_hz in enumerate(FREQUENCIES_HZ)
    ]


def _settled(time_s: Array, point: int) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
    return np.flatnonzero((time_s > point * DWELL_S + SETTLE_S) & (time_s < (point + 1) * DWELL_S))


def _flat(sensitivity_n_per_v: float) -> Dynamics:
    """All that the gate can assume before the resonance is known."""
    return Dynamics(sensitivity_n_per_v, natural_frequency_hz=500.0, damping_ratio=1.0)
