"""The figures that set a session's trials and MVC tests side by side."""

from dataclasses import replace

import numpy as np

from rig.analysis.results.measures import label_of
from rig.analysis.results.trials import ResultsOf, Trial
from rig.emg.methods import LABELS, Method
from rig.store.sessions import Attempt, Session
from vibrig_base.charts import Axis, Dots, Figure, Mark, Plot, Whiskers
from vibrig_base.charts.palette import BLUE, COLOURS, GREY, MARKERS, VERMILION

MOST_LABELS = 8
RADIUS_PT = 2.8


def slopes_plot(trials: list[Trial], methods: list[Method], results: ResultsOf) -> Figure:
    falls_pct = [trial.mvc_fall_pct for trial in trials]
    by_step: list[Mark] = []
    by_fall: list[Mark] = []
    for n, method in enumerate(methods):
        places = np.arange(len(trials)) + 0.12 * (n - (len(methods) - 1) / 2)
        slopes = [trial.mf_slopes_hz_per_s.get(method) for trial in trials]
        intervals = np.transpose([_interval(trial, method, results) for trial in trials])
        colour, marker = COLOURS[method], MARKERS[method]
        dots = Dots(places, slopes, colour, label=LABELS[method], marker=marker, radius=RADIUS_PT)
        by_step += [Whiskers(places, intervals, colour), dots]
        by_fall.append(replace(dots, x=falls_pct))
    every = -(-len(trials) // MOST_LABELS)
    ticks = {float(place): _tick(trials[place]) for place in range(0, len(trials), every)}
    steps, slope = (
        Axis("Step", (-0.5, len(trials) - 0.5), ticks=ticks),
        Axis(label_of("mf_slope_hz_per_s")),
    )
    plots = [Plot(by_step, steps, slope, zero_line=True)]
    if sum(fall is not None for fall in falls_pct) < 2:
        return Figure([plots], "The MF slope of each trial, with its 95% CI.")
    plots.append(Plot(by_fall, Axis(label_of("mvc_fall_pct")), slope, zero_line=True))
    caption = "Each trial's MF slope with its 95% CI (left), and against its fall in MVC (right)."
    return Figure([plots], caption)


def _interval(trial: Trial, method: Method, results: ResultsOf) -> tuple[float, float]:
    fatigue = results(trial.run_id).fatigue
    if not fatigue or trial.mf_slopes_hz_per_s.get(method) is None:
        return np.nan, np.nan
    fit = fatigue.treatments[method].windows.fits["mf_hz"]
    return fit.slope_low, fit.slope_high


def _tick(trial: Trial) -> str:
    if trial.type != "load" or not trial.load:
        return str(trial.step)
    return f"{trial.step}\n" + (
        f"{trial.load.frequency_hz:g} Hz" if trial.load.amplitude_n else "steady"
    )


def minutes_in(session: Session, attempt: Attempt) -> float:
    return (attempt.started_at - session.started_at).total_seconds() / 60


def mvc_plot(session: Session) -> Figure:
    marks: list[Mark] = []
    for attempt in session.attempts:
        if mvc := attempt.mvc:
            fresh = getattr(session.step(attempt.step), "reference", True)
            marker, colour, label = ("o", BLUE, "Rested") if fresh else ("v", VERMILION, "Tired")
            at_min = [minutes_in(session, attempt)]
            marks += [
                Whiskers(at_min, np.array([[min(mvc.efforts_n)], [max(mvc.efforts_n)]]), GREY),
                Dots(at_min, [mvc.mvc_n], colour, label=label, marker=marker, radius=RADIUS_PT),
            ]
    plot = Plot(marks, Axis("Time in the session (min)"), Axis("MVC (N)"))
    return Figure([[plot]], "Each MVC test, with the range of its efforts.", 145)
