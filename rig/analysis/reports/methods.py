"""The methods paragraph: what was done, with every parameter, in a paper's words."""

from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

from rig.analysis.fatigue import peaks
from rig.analysis.fatigue.locking import BESIDE_HZ, LOW_HZ
from rig.analysis.fatigue.result import Analysis
from rig.analysis.fatigue.trends import EPOCH_S
from rig.analysis.reports.page import ReportTable
from rig.analysis.reports.wording import DASH, TIMES, listed
from rig.emg.indices import EDGE_SMOOTHING_HZ
from rig.emg.methods import LABELS, NLMS_STILL_G
from rig.emg.tuning import Tuning
from rig.store.run_record import RunRecord


def load_methods(record: RunRecord) -> str:
    if not (load := record.load):
        return "The drive was off, and force was measured with a load cell."
    rig = "A simulated motor" if record.simulated else "A motor"
    text = f"{rig} pulled on the handle with a baseline force of {load.baseline_n:.4g} N"
    if load.amplitude_n:
        text += (
            f" plus a {load.shape} wave of {load.amplitude_n:.4g} N peak amplitude at "
            f"{load.frequency_hz:g} Hz"
        )
    trimmed = "was trimmed by feedback from" if record.trim else "was open-loop, and measured with"
    return (
        f"{text}, set to last {load.duration_s:g} s between linear ramps. The force {trimmed} "
        "a load cell."
    )


def emg_methods(analysis: Analysis, signal: str | None = None) -> list[str]:
    """Write the Methods text. `signal` names what was analysed, if numbers would not."""
    return [
        " ".join(filter(None, sentences))
        for sentences in (
            [_recording(analysis), _treatments(analysis)],
            [
                _indices(analysis, signal),
                _epochs(analysis),
                _locking(analysis),
                _grid(analysis),
                _software(),
            ],
        )
    ]


def parameters(analysis: Analysis) -> ReportTable:
    """Tabulate all parameters by their names in the JSON, so that none is lost."""
    groups: dict[str, Mapping[str, Any]] = {
        "Recording": analysis.model_dump(include={"rate_hz", "channels", "unit"}),
        "Analysis": analysis.parameters.model_dump(
            exclude={"montage_description", *Tuning.model_fields}
        )
        | {"contractions_s": analysis.contractions_s},
    }
    for method, treatment in analysis.treatments.items():
        if method != "none":
            groups[LABELS[method]] = treatment.parameters
    rows = [
        [group, "; ".join(f"{name} = {_value(value)}" for name, value in values.items())]
        for group, values in groups.items()
    ]
    return ReportTable("Every parameter, as used.", ["Stage", "Parameters"], rows, prose=(0, 1))


def _value(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if value is None or value == "":
        return "not set"
    return f"{value:.7g}" if isinstance(value, float) else str(value)


def _recording(analysis: Analysis) -> str:
    text = f"Surface EMG was sampled at {analysis.rate_hz:.6g} Hz"
    if grid := analysis.grid:
        shape = f"{len(grid.layout)} {TIMES} {len(grid.layout[0])}"
        text += f" from a grid of {shape} electrodes, {grid.spacing_mm:g} mm apart"
        if bad := [str(item.channel) for item in analysis.bad_channels]:
            text += f" (judged bad: channel{'s' if len(bad) > 1 else ''} {listed(bad, 256)})"
    return f"{text}."


def _treatments(analysis: Analysis) -> str:
    described = {
        method: _treatment(method, treatment.parameters)
        for method, treatment in analysis.treatments.items()
        if method != "none"
    }
    text = "No vibration artifact was removed."
    if analysis.method != "none":
        text = f"The vibration artifact was reduced with {described.pop(analysis.method)}."
    if described:
        also = "left untreated, and was " if analysis.method != "none" else ""
        text += (
            f" For comparison, the signal was also {also}treated with "
            f"{', and with '.join(described.values())}."
        )
    if analysis.parameters.remove_mains:
        text += f" Mains at {analysis.parameters.mains_hz} Hz and its harmonics was notched out."
    return text


def _treatment(method: str, used: Mapping[str, Any]) -> str:
    if method == "bandstop":
        return (
            f"a band-stop that zeroed the spectrum within {used['half_width_hz']:g} Hz of "
            f"{used['frequency_hz']:.2f} Hz and of each harmonic"
        )
    if method == "fit":
        return _fit(used)
    if method == "nlms":
        epsilon = (
            f"{used['taps']} {TIMES} ({NLMS_STILL_G:g} of the accelerometer's static magnitude)²"
        )
        return (
            "a normalised least-mean-squares (NLMS) adaptive filter referenced to each "
            f"accelerometer axis in turn ({used['taps']} taps, step size {used['step']:.3g}, "
            f"regularisation {epsilon if used['epsilon'] is None else used['epsilon']}, "
            "offsets removed)"
        )
    return (
        f"a recursive least-squares (RLS) filter referenced to the accelerometer ({used['taps']} "
        f"taps per axis, {used['harmonics']} harmonics, memory {used['memory_s']:g} s)"
    )


def _fit(used: Mapping[str, Any]) -> str:
    phase = {
        "accelerometer": "the accelerometer's phase",
        "emg": "the phase of the vibration's strongest line in the EMG",
        "clock": f"{used['frequency_hz'] or 0:.2f} Hz",
    }.get(used["phase_from"])
    parts = [f"up to {used['harmonics']} slowly varying harmonics of {phase}"] if phase else []
    parts += ["a short two-sided filter of the accelerometer"] if used["accelerometer_path"] else []
    if not parts:
        return "a whole-recording fit, which found no artifact to remove"
    return (
        f"a whole-recording least-squares fit of {' and '.join(parts)} (empirical Bayes "
        f"shrinkage, in pieces of {used['piece_s']:g} s)"
    )


def _locking(analysis: Analysis) -> str | None:
    if not analysis.phase_locking:
        return None
    (low_hz, high_hz), band_hz = BESIDE_HZ, analysis.parameters.band_hz
    return (
        "Phase locking was the Fourier component, at the vibration's phase, of the squared "
        f"signal ({min(band_hz[0], LOW_HZ):g}{DASH}{band_hz[1]:.4g} Hz) after the whole-recording "
        "fit, relative to its mean. It was corrected "
        f"for chance, and F-tested, against the components {low_hz:g}{DASH}{high_hz:g} Hz to "
        "either side."
    )


def _indices(analysis: Analysis, signal: str | None) -> str:
    used, spans_s = analysis.parameters, analysis.measured_s or analysis.contractions_s
    low_hz, high_hz = used.band_hz
    slower = used.downsampled_hz < analysis.rate_hz
    downsampled = f" and downsampled to {used.downsampled_hz:.6g} Hz" if slower else ""
    spans = listed([f"{start_s:.1f}{DASH}{end_s:.1f} s" for start_s, end_s in spans_s])
    found = "" if used.contractions_s else ", found from the EMG's level"
    filtered = (
        f"The analysed signal ({signal or used.montage_description}) was band-pass filtered at "
        f"{low_hz:g}{DASH}{high_hz:.4g} Hz (linear-phase FIR, {used.fir_taps} taps){downsampled}. "
    )
    amplitude = "Amplitude was the root mean square (RMS) and the average rectified value (ARV)."
    if analysis.cleaned.windows.time_s and "mf_hz" not in analysis.cleaned.windows.values:
        why = analysis.skipped.get("mf_slope_hz_per_s", "")
        return f"{filtered}{amplitude} No frequency index was reported. {why}".strip()
    repeated = (
        f"The work held {len(analysis.contractions_s)} contractions. One shorter than a window was "
        "measured whole, with a Tukey taper, and a longer one by the mean of its windows. "
        if analysis.repetitions
        else ""
    )
    return (
        f"{filtered}Spectra were computed in {used.window_s:g} s {used.taper} windows every "
        f"{used.hop_s:g} s in the contraction{'s' if len(spans_s) > 1 else ''} ({spans}{found}). "
        f"{repeated}"
        "The mean frequency (MF) was the first moment of the amplitude spectrum, the mean power "
        "frequency (MPF) that of the power spectrum, and the median frequency (MDF) halved the "
        "power. The band edges LF and HF were the first and last frequency at which the power "
        f"spectrum, smoothed over {EDGE_SMOOTHING_HZ:g} Hz, reached 0.708 of its mean. "
        f"{amplitude} Myoelectric "
        "fatigue was the least-squares slope of MF against time, with a 95% confidence interval "
        "that allows for the overlap of the windows."
    )


def _epochs(analysis: Analysis) -> str | None:
    when = {
        "sustained": "at 1 s and then every 10 s",
        "pulsed": "at 3 s and 7 s of each high phase",
    }.get(analysis.parameters.epochs or "")
    return when and (
        f"The indices were also taken from {EPOCH_S:g} s epochs {when}, and regressed on the "
        "percentage of endurance time."
    )


def _grid(analysis: Analysis) -> str:
    sentences = []
    if analysis.velocity:
        sentences.append(
            "Conduction velocity was estimated from double differentials along the columns, by "
            "multichannel alignment in the frequency domain, in half-overlapping "
            f"{analysis.parameters.frame_s:.3g} s frames, without the vibration and mains lines."
        )
    if analysis.verdict:
        sentences.append(
            "Each vibration peak was classed as muscle activity or artifact by comparing its phase "
            "step down the columns, in single differentials, with that of the EMG within "
            f"{peaks.BESIDE_HZ:g} Hz of it. A trial whose peaks stood still was classed as mixed "
            f"if its phase locking reached p < {peaks.LOCKED_P:g}. The share of muscle activity in "
            "each peak was estimated by maximum likelihood from its pattern over the grid."
        )
    return " ".join(sentences)


def _software() -> str:
    return f"All analysis was done with vibrig {version('vibrig')}."
