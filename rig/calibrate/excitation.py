"""Two ways to measure the response on one baseline: stepped sines, and a multisine.

Each first probes with a signal so small that any resonance would be harmless. The model from
that probe then sizes the real signal, and is the one with which the gate predicts its force.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from calibration.actuator import fit_curve
from calibration.fitting import Fit
from calibration.friction import SQUARE_WAVE, without_friction
from calibration.response import CHECK_RIG, magnitude
from calibration.tones import fit_tones
from rig.calibrate.measure import ForceTrace, ProcedureContext
from rig.calibrate.wedge import Wedged
from rig.control.playback import Playback, Stimulus
from rig.control.waveform import Phasors
from safety.gate import Dynamics
from safety.monitors import Expectation
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused

SWING = 0.4  # of the baseline: the rope stays taut, and the response linear
PROBE_SWING = 0.8  # the same, for the worst actuator that rig.toml allows
TRANSIENT = 2.0  # a change of frequency can double the swing for a moment
DAMPING_MARGIN = 0.8  # the gate takes the resonance to be this much sharper than the probe did
GAIN_MARGIN = 1.03  # and the motor this much stronger than the DC steps did
FRICTION_SWING = 1.5  # added, in rms and in frictions, so that the bar does not stick
LEAST_FRICTION_SWING = 1.0
READ_S = 0.25
SINE_RMS = 0.5**0.5
PROBE_SETTLE_S = 0.25
FADE_S = 0.1
DEAD_BAND_V = 0.15
PERIOD_S, PERIODS = 1.0, 3
LOWEST_COHERENCE = 0.9
LARGEST_PHASE_ERROR_DEG, FRICTION_DEG_PER_N = 10.0, 7.0  # friction turns the phase too

Points = dict[str, list[float]]


@dataclass(frozen=True)
class Baseline:
    rig: Wedged
    baseline_v: float
    frequencies_hz: Array
    dc: Fit
    friction_n: float
    gain_margin: float  # as in ActuatorModel

    @property
    def context(self) -> ProcedureContext:
        return self.rig.context

    @property
    def rate_hz(self) -> float:
        return self.context.station.config.daq.output_rate_hz

    @property
    def sensitivity_n_per_v(self) -> float:
        return self.dc.parameters["sensitivity_n_per_v"]

    @property
    def offset_n(self) -> float:
        return self.dc.parameters["offset_n"]

    @property
    def baseline_n(self) -> float:
        return self.offset_n + self.baseline_v * self.sensitivity_n_per_v

    @property
    def clear_of_mains(self) -> NDArray[np.bool_]:
        """The load cell's hum would add to a tone on the mains, so that one is not fitted."""
        return np.asarray(np.abs(self.frequencies_hz - self.context.station.config.mains_hz) >= 1)

    def headroom(self, share: float) -> tuple[float, float]:
        """The largest swing in volts, and in newtons."""
        limits, force_n = self.context.station.limits, self.baseline_n
        above_dead_band_v = self.baseline_v - min(self.rig.taut_v, DEAD_BAND_V)
        return (
            0.99 * min(above_dead_band_v, limits.max_output_v - self.baseline_v),
            min(share * force_n, (limits.max_force_n / self.gain_margin - force_n) / TRANSIENT),
        )

    def size_past_friction(
        self, size: Array | float, rms_v: float, peak_v: float, peak_n: Array | float
    ) -> Array:
        """Enlarge a signal by what friction will swallow, as far as the limits allow.

        The other arguments describe the signal at a size of 1, on the gate's actuator.
        """
        headroom_v, headroom_n = self.headroom(np.inf)
        frictions = self.friction_n / (self.sensitivity_n_per_v * rms_v)
        most = np.minimum(headroom_v / peak_v, headroom_n / peak_n)
        return np.asarray(np.maximum(size, np.minimum(size + FRICTION_SWING * frictions, most)))

    def require_sliding(self, rms_v: float) -> None:
        """A bar that sticks would pass for a well-damped one, and then be driven far too hard."""
        if self.sensitivity_n_per_v * rms_v < LEAST_FRICTION_SWING * self.friction_n:
            raise Refused(
                f"The limits leave too little room to shake the bar against {self.friction_n:.1f} "
                "N of friction. Raise them while the calibration runs, or lessen the friction."
            )

    def sharpest(self, natural_frequency_hz: float) -> Dynamics:
        damping_ratio = self.context.station.config.actuator.min_damping_ratio
        return self._for_the_gate(natural_frequency_hz, damping_ratio)

    def _for_the_gate(self, natural_frequency_hz: float, damping_ratio: float) -> Dynamics:
        strongest = GAIN_MARGIN * self.sensitivity_n_per_v
        return Dynamics(strongest, natural_frequency_hz, damping_ratio, max(self.offset_n, 0.0))

    def probe(self, stimulus: Stimulus, worst: Dynamics) -> ForceTrace:
        expected_n = np.full(len(stimulus.pull_v), self.baseline_n)
        return self._play(stimulus, worst, expected_n, "baseline")

    def play(self, stimulus: Stimulus, probed: Dynamics) -> ForceTrace:
        worst = self._for_the_gate(
            probed.natural_frequency_hz, DAMPING_MARGIN * probed.damping_ratio
        )
        if self.friction_n:  # it swallows some tones whole, so only the mean can be foreseen
            return self.probe(stimulus, worst)
        expected_n = stimulus.force_n(probed) + self.offset_n
        return self._play(stimulus, worst, expected_n, "force")

    def _play(
        self, stimulus: Stimulus, worst: Dynamics, expected_n: Array, expectation: Expectation
    ) -> ForceTrace:
        program = Playback(stimulus, worst, expected_n, expectation, self.rig.take_up())
        program.friction_n, program.rest_n = self.friction_n, self.rig.rest_n
        return self.context.play(program, self.rig.travel_deg)

    def fit(
        self,
        swing_n: Array,
        tones_v: Phasors | Array,
        *,
        together: bool,
        amplitude_v: float | None = None,
    ) -> Fit:
        run, hertz = self.context.station.analyst.run, self.frequencies_hz
        gain_n_per_v = swing_n / np.abs(tones_v)
        if self.friction_n:
            gain_n_per_v = run(
                without_friction,
                hertz,
                tones_v.astype(np.complex128),
                swing_n,
                self.sensitivity_n_per_v,
                self.friction_n,
                together,
            )
        clear, rough = self.clear_of_mains, self.friction_n > 0
        return run(
            fit_curve, hertz[clear], gain_n_per_v[clear], self.baseline_v, amplitude_v, rough
        )

    def first_model(self, fit: Fit) -> Dynamics:
        return replace(Dynamics(**fit.parameters), sensitivity_n_per_v=self.sensitivity_n_per_v)


def stepped_sines(
    on: Baseline, amplitudes_v: Sequence[float], report: Callable[[float], None]
) -> tuple[list[Fit], Points]:
    """The published grid: each frequency in turn, and one fit for each amplitude."""
    frequencies_hz = on.frequencies_hz
    worst = on.sharpest(frequencies_hz[len(frequencies_hz) // 2])  # each one is as bad
    headroom_v, headroom_n = on.headroom(PROBE_SWING)
    sharpest = float(np.abs(worst.response(frequencies_hz)).max())
    # Friction takes a fixed part of a sine, so that much more leaves the worst swing as it was.
    free_v = min(headroom_v, headroom_n / sharpest)
    size_v = min(headroom_v, free_v + SQUARE_WAVE * on.friction_n / on.sensitivity_n_per_v)
    on.require_sliding(size_v / SQUARE_WAVE)
    worst = replace(worst, damping_ratio=worst.damping_ratio * size_v / free_v)
    probe_v = np.full(len(frequencies_hz), size_v)
    measured = on.probe(_steps(on, probe_v, PROBE_SETTLE_S), worst)
    probed = on.first_model(on.fit(_swings(on, measured, PROBE_SETTLE_S), probe_v, together=False))

    headroom_v, headroom_n = on.headroom(SWING)
    gain = np.abs(probed.response(frequencies_hz))
    largest_v = np.minimum(headroom_v, headroom_n / gain)
    settle_s = _settle_s(probed)
    fits, rows = [], []
    for done, nominal_v in enumerate(amplitudes_v):
        report((done + 1) / (len(amplitudes_v) + 1))
        played_v = np.minimum(nominal_v, largest_v)
        if nominal_v:
            played_v = on.size_past_friction(played_v, SINE_RMS, 1.0, gain)
        swing_n = _swings(on, on.play(_steps(on, played_v, settle_s), probed), settle_s)
        if nominal_v:  # at 0 V the points are the noise floor
            fits.append(on.fit(swing_n, played_v, together=False, amplitude_v=nominal_v))
        rows.append(np.broadcast_arrays(nominal_v, frequencies_hz, played_v, swing_n))
    names = ("nominal_amplitude_v", "frequency_hz", "amplitude_v", "amplitude_n")
    return fits, dict(zip(names, np.hstack(rows).tolist(), strict=True))


def _probe_together(on: Baseline, lower: Fit | None) -> Dynamics:
    frequencies_hz = on.frequencies_hz
    suspects = [on.sharpest(natural_hz) for natural_hz in frequencies_hz]
    pulls = [np.abs(suspect.response(frequencies_hz)).sum() for suspect in suspects]
    headroom_v, headroom_n = on.headroom(PROBE_SWING)
    tones_v = _schroeder(np.ones(len(frequencies_hz)))
    tones_v *= min(headroom_v / len(tones_v), headroom_n / max(pulls))
    worst = suspects[int(np.argmax(pulls))]
    rms_v, peak_v, peak_n = _extent(on, _together(on, tones_v, PERIOD_S), worst)
    steady_n = peak_n / (0.9 * TRANSIENT)  # the tones never change
    size = float(on.size_past_friction(1.0, rms_v, peak_v, steady_n))
    if lower and size * rms_v * on.sensitivity_n_per_v < FRICTION_SWING * on.friction_n:
        return on.first_model(lower)  # a better guide than a probe that barely slides
    on.require_sliding(size * rms_v)
    tones_v *= size
    measured = on.probe(_together(on, tones_v, PROBE_SETTLE_S + PERIOD_S), worst)
    swing_n = np.abs(_period(on, measured, PROBE_SETTLE_S))
    return on.first_model(on.fit(swing_n, tones_v, together=True))


def multisine(on: Baseline, lower: Fit | None) -> tuple[list[Fit], Points]:
    """Every frequency at once. On this grid, no even-order distortion falls on another tone.

    `lower` is the fit on the baseline below, if there is one.
    """
    frequencies_hz, probed = on.frequencies_hz, _probe_together(on, lower)

    # An even force at every tone: small volts at the resonance, and larger ones in the tail.
    gain = np.abs(probed.response(frequencies_hz))
    tones_v = _schroeder(1 / np.maximum(gain, gain.max() / 30))
    settle_s = _settle_s(probed)
    unit = _together(on, tones_v, settle_s + PERIODS * PERIOD_S)
    headroom_v, headroom_n = on.headroom(SWING)
    rms_v, peak_v, peak_n = _extent(on, unit, probed)
    tones_v *= on.size_past_friction(
        min(headroom_v / peak_v, headroom_n / peak_n), rms_v, peak_v, peak_n
    )
    measured = on.play(_together(on, tones_v, unit.duration_s - 2 * FADE_S), probed)
    each = np.array([_period(on, measured, settle_s + n * PERIOD_S) for n in range(PERIODS)])
    response = each.mean(axis=0) / tones_v
    coherence = np.abs(each.mean(axis=0)) ** 2 / np.mean(np.abs(each) ** 2, axis=0)
    if np.median(coherence) < LOWEST_COHERENCE:
        raise Refused(
            f"Poor fit: at baseline_v = {on.baseline_v:g} the force does not repeat (coherence "
            f"{np.median(coherence):.2f}, and {LOWEST_COHERENCE} is needed). {CHECK_RIG}"
        )
    fit = on.fit(np.abs(each.mean(axis=0)), tones_v, together=True)
    fit, phase_deg = _with_phase(on, fit, response)
    return [fit], {
        "frequency_hz": frequencies_hz.tolist(),
        "amplitude_v": np.abs(tones_v).tolist(),
        "amplitude_n": np.abs(each.mean(axis=0)).tolist(),
        "phase_deg": phase_deg.tolist(),
        "coherence": coherence.tolist(),
    }


def _extent(on: Baseline, stimulus: Stimulus, dynamics: Dynamics) -> tuple[float, float, float]:
    """The swing's rms and peak in volts, and its peak in newtons on such an actuator."""
    swing_v = stimulus.pull_v - on.baseline_v
    swing_n = stimulus.force_n(dynamics) - on.baseline_v * dynamics.sensitivity_n_per_v
    return float(swing_v.std()), float(np.abs(swing_v).max()), float(np.abs(swing_n).max())


def _settle_s(dynamics: Dynamics) -> float:
    """The time to settle: five time constants of the slowest mode."""
    damping = dynamics.damping_ratio
    slowest = damping - np.sqrt(max(damping**2 - 1, 0))
    return float(np.clip(5 / (2 * np.pi * dynamics.natural_frequency_hz * slowest), 0.1, 2.5))


def _fade(samples: int, rate_hz: float) -> Array:
    time_s = np.arange(samples) / rate_hz
    return np.asarray(np.minimum(np.minimum(time_s, time_s[::-1]) / FADE_S, 1))


def _steps(on: Baseline, amplitudes_v: Array, settle_s: float) -> Stimulus:
    dwell_s = settle_s + READ_S + FADE_S
    time_s = np.arange(0, len(amplitudes_v) * dwell_s + FADE_S, 1 / on.rate_hz)
    step = np.clip((time_s - FADE_S / 2) // dwell_s, 0, len(amplitudes_v) - 1).astype(int)
    amplitude_v = amplitudes_v[step] * _fade(len(step), on.rate_hz)
    return Stimulus.sine(on.baseline_v, amplitude_v, on.frequencies_hz[step], on.rate_hz)


def _swings(on: Baseline, measured: ForceTrace, settle_s: float) -> Array:
    dwell_s = settle_s + READ_S + FADE_S
    swings_n = []
    for n, frequency_hz in enumerate(on.frequencies_hz):
        part = measured.between((n + 1) * dwell_s - READ_S, (n + 1) * dwell_s)
        # The second harmonic is fitted too, since it would leak in over a broken cycle.
        phase_rad = 2 * np.pi * frequency_hz * np.outer([1, 2], part.time_s)
        swings_n.append(abs(fit_tones(part.force_n, phase_rad)[0]))
    return np.array(swings_n)


def _schroeder(sizes: Array) -> Phasors:
    """Phases that keep the peak of the sum low."""
    order = np.arange(len(sizes))
    return np.asarray(sizes * np.exp(-1j * np.pi * order * (order + 1) / len(sizes)))


def _together(on: Baseline, tones_v: Phasors, steady_s: float) -> Stimulus:
    time_s = np.arange(round((steady_s + 2 * FADE_S) * on.rate_hz)) / on.rate_hz
    swing_v = (tones_v @ np.exp(2j * np.pi * np.outer(on.frequencies_hz, time_s))).imag
    return Stimulus(on.baseline_v + swing_v * _fade(len(time_s), on.rate_hz), on.rate_hz)


def _period(on: Baseline, measured: ForceTrace, after_s: float) -> Phasors:
    part = measured.between(FADE_S + after_s, FADE_S + after_s + PERIOD_S)
    return fit_tones(part.force_n, 2 * np.pi * np.outer(on.frequencies_hz, part.time_s))


def _with_phase(on: Baseline, fit: Fit, response: Phasors) -> tuple[Fit, Array]:
    """Check the fit against the phase, which it did not use.

    Input and output do not start on one clock edge, so the best-fitting delay is taken out.
    """
    frequency_hz = on.frequencies_hz
    model = Dynamics(**fit.parameters).response(frequency_hz)
    advances = np.exp(2j * np.pi * np.outer(np.arange(-0.15, 0.15, 2e-5), frequency_hz))
    excess = response * model.conj()
    error_rad = np.angle(excess * advances[(advances @ excess).real.argmax()])
    weights = magnitude(frequency_hz, **fit.parameters) ** 2
    error_deg = np.degrees(np.sqrt(np.average(error_rad**2, weights=weights)))
    if error_deg > LARGEST_PHASE_ERROR_DEG + FRICTION_DEG_PER_N * on.friction_n:
        warning = f"The phase differs from the model's by {error_deg:.0f} degrees. {CHECK_RIG}"
        fit = fit.model_copy(update={"warnings": [*fit.warnings, warning]})
    return fit, np.degrees(np.angle(model) + error_rad)
