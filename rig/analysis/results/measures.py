"""The one table of measures: the name, unit and meaning of each, and when it is withheld."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from rig.analysis.fatigue.result import Analysis, Treatment
from rig.emg.methods import Method

# By how a name ends. The first that fits counts.
UNITS = {
    "_hz_per_s": "Hz/s",
    "_m_per_s": "m/s",
    "_pct_mvc": "% of MVC",
    "_pct": "%",
    "_years": "years",
    "_cm": "cm",
    "_kg": "kg",
    "_hz": "Hz",
    "_n": "N",
    "_s": "s",
    "_uv": "uV",
    "_deg": "degrees",
}


@dataclass(frozen=True)
class Measure:
    meaning: str
    of_emg: Callable[[Analysis, Treatment | None], Any] | None = None  # None is withheld
    title: str = ""  # in plots and reports
    places: int = 3
    needs_vibration: bool = False
    alias: str = ""  # its released name in the tables of `analyze` and `export`


def _trend(index: str, part: str = "slope") -> Callable[[Analysis, Treatment | None], Any]:
    """A part of an index's line. That of a frequency is withheld whenever the MF slope is."""

    def value(_: Analysis, treated: Treatment | None) -> Any:
        given = treated and (index == "rms" or treated.mf_slope_hz_per_s is not None)
        return getattr(treated.windows.fits.get(index), part, None) if treated and given else None

    return value


def _rms_uv(analysis: Analysis, treated: Treatment | None) -> float | None:
    given = treated and treated.mf_slope_hz_per_s is not None and analysis.unit == "V"
    return 1e6 * fmean(treated.windows.values["rms"]) if treated and given else None


def _phase_deg(analysis: Analysis, _: object) -> float | None:
    """The phase of locking. It is withheld unless it is against the acceleration."""
    locking = analysis.phase_locking
    return locking.phase_deg if locking and locking.reference == "accelerometer" else None


MEASURES = {
    "mvc_n": Measure("The visit's first MVC of a rested arm", title="Rested MVC", places=1),
    "mvc_fall_pct": Measure("The fall between the two, of the first", None, "Fall in MVC", 2),
    "endurance_s": Measure("Only for a trial that is held until failure", None, "Endurance", 1),
    "mf_slope_hz_per_s": Measure(
        "The trend of the EMG's mean frequency (MF). Fatigue makes it negative",
        _trend("mf_hz"),
        "MF slope",
    ),
    "mf_slope_low_hz_per_s": Measure("Its 95% interval: low end", _trend("mf_hz", "slope_low")),
    "mf_slope_high_hz_per_s": Measure("Its high end", _trend("mf_hz", "slope_high")),
    "mf_r2": Measure("The share of the MF's variance on that line", _trend("mf_hz", "r2")),
    "mf_p": Measure("The chance of that slope with no trend", _trend("mf_hz", "p")),
    "untreated_mf_slope_hz_per_s": Measure(
        "With the artifact left in", lambda analysis, _: analysis.untreated.mf_slope_hz_per_s
    ),
    "mpf_slope_hz_per_s": Measure("The trend of the mean power frequency", _trend("mpf_hz")),
    "mdf_slope_hz_per_s": Measure("The trend of the median frequency", _trend("mdf_hz")),
    "rms_slope_per_s": Measure("The trend of the amplitude, in the EMG's unit", _trend("rms")),
    "rms_uv": Measure("The EMG's mean amplitude, as root mean square", _rms_uv),
    "velocity_m_per_s": Measure(
        "The muscle fibres' conduction velocity",
        lambda analysis, _: analysis.velocity and analysis.velocity.velocity_m_s,
        alias="velocity_m_s",
    ),
    "verdict": Measure(
        "Whether the EMG's vibration peaks are muscle, artifact or mixed",
        lambda analysis, _: analysis.verdict,
        needs_vibration=True,
    ),
    "muscle_share": Measure(
        "Of the power in those peaks, from 0 to 1",
        lambda analysis, _: analysis.muscle_share,
        needs_vibration=True,
    ),
    "phase_locking_depth": Measure(
        "How far the EMG's power swings with the vibration: 0 not at all, 1 fully",
        lambda analysis, _: analysis.phase_locking and analysis.phase_locking.depth,
        "Phase-locking depth",
        needs_vibration=True,
    ),
    "phase_locking_p": Measure(
        "The chance of that depth with no locking",
        lambda analysis, _: analysis.phase_locking and analysis.phase_locking.p,
        needs_vibration=True,
    ),
    "phase_locking_phase_deg": Measure(
        "Where the power peaks, after the acceleration does",
        _phase_deg,
        needs_vibration=True,
        alias="phase_locking_deg",
    ),
}


def unit_of(name: str) -> str | None:
    return next((unit for ending, unit in UNITS.items() if name.endswith(ending)), None)


def label_of(name: str) -> str:
    """A measure's title with its unit, for an axis or a heading."""
    title, unit = MEASURES[name].title, unit_of(name)
    return f"{title} ({unit})" if unit else title


def emg_measures(analysis: Analysis, method: Method, *, vibrated: bool) -> dict[str, Any]:
    """Every measure of the EMG after one treatment. None is withheld, or does not apply."""
    treated = analysis.treatments.get(method)
    return {
        name: None if measure.needs_vibration and not vibrated else of_emg(analysis, treated)
        for name, measure in MEASURES.items()
        if (of_emg := measure.of_emg)
    }
