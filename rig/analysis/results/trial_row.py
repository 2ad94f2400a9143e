"""The columns of the table of trials. Their descriptions are its data dictionary."""

from datetime import date
from typing import Any

from pydantic import BaseModel, Field

from rig.analysis.results.measures import MEASURES
from rig.emg.methods import Method
from rig.store.studies import Sex
from rig.store.subjects import Side

Number = float | None


def _describe_measures(schema: dict[str, Any]) -> None:
    for name in schema["properties"].keys() & MEASURES:
        schema["properties"][name]["description"] = MEASURES[name].meaning


class TrialRow(BaseModel, json_schema_extra=_describe_measures):
    """One attempt at a trial. A value that does not apply, or was withheld, is null."""

    study: str | None = Field(None, description="The study's name")
    subject: str = Field(description="The subject's code")
    group: str | None = Field(None, description="The subject's group in the study")
    age_years: Number = Field(None, description="Age at enrolment")
    sex: Sex | None = Field(None, description="As given at enrolment")
    height_cm: Number = Field(None, description="Height at enrolment")
    mass_kg: Number = Field(None, description="Body mass at enrolment")
    dominant_side: Side | None = Field(None, description="The subject's dominant arm")
    side: Side = Field(description="The arm that was tested")
    visit: int = Field(
        description="The visit's place in the study, from 1. Outside a study, the session's place "
        "among all of the subject's"
    )
    visit_name: str | None = Field(None, description="What the study calls the visit")
    day: date = Field(description="The day of the trial, as year-month-day")
    protocol: str = Field(description="The name of the visit's protocol")
    order: int = Field(description="The trial's place in its visit, from 1. A repeat keeps it")
    attempt: int = Field(description="1 for the first go at this trial, 2 for its repeat")
    condition: str | None = Field(
        None,
        description="The study's condition, and empty for a trial under none, such as a warm-up. "
        "Where the protocol alone set the trial: its frequency, 'sham' or 'no vibration'",
    )
    sham: bool = Field(description="The condition is a control, with no vibration")
    excluded: bool = Field(
        description="Leave this row out of statistics. Without such rows, each trial counts once"
    )
    exclusion_reason: str | None = Field(
        None, description="The operator's reason, or that the trial was cut short or done again"
    )
    repeated: bool = Field(description="A later attempt at this trial takes its place")
    outcome: str = Field(description="completed, or else stopped, faulted or interrupted")
    type: str = Field(description="load, artifact, sweep, hold or pulsed")
    label: str = Field(description="The step's name in the protocol")

    frequency_hz: Number = Field(None, description="The vibration's commanded frequency")
    amplitude_n: Number = Field(None, description="Its commanded peak amplitude; 0 for a sham")
    shape: str | None = Field(None, description="The vibration's waveform")
    baseline_n: Number = Field(None, description="The motor's commanded steady pull")
    baseline_pct_mvc: Number = Field(
        None, description="The same, of the rested maximum voluntary contraction (MVC)"
    )
    duration_s: Number = Field(None, description="The commanded time at full load")
    delivered_amplitude_n: Number = Field(None, description="The amplitude at the load cell")
    delivered_baseline_n: Number = Field(None, description="The steady pull at the load cell")
    target_n: Number = Field(None, description="The force to hold; the high level if pulsed")
    mean_force_n: Number = Field(None, description="What the subject held at that target")

    rested_mvc_n: Number = Field(None, description="The visit's first MVC of a rested arm")
    mvc_before_n: Number = Field(None, description="The MVC before the trial")
    mvc_after_n: Number = Field(None, description="The MVC within 5 min after it")
    mvc_fall_pct: Number = None
    endurance_s: Number = None
    reached_failure: bool | None = Field(
        None, description="If not, the time ran out, and endurance_s is a lower bound"
    )

    method: Method | None = Field(None, description="How the artifact was treated for the slopes")
    mf_slope_hz_per_s: Number = None
    mf_slope_low_hz_per_s: Number = None
    mf_slope_high_hz_per_s: Number = None
    untreated_mf_slope_hz_per_s: Number = None
    mdf_slope_hz_per_s: Number = None
    rms_uv: Number = None
    velocity_m_per_s: Number = None
    verdict: str | None = None
    muscle_share: Number = None
    phase_locking_depth: Number = None
    phase_locking_p: Number = None
    phase_locking_phase_deg: Number = None

    notes: str | None = Field(None, description="The operator's notes on the run and its session")
    warnings: str | None = Field(None, description="Warnings about the force or the EMG")
    withheld: str | None = Field(None, description="Why a value that applies is missing")
    simulated: bool = Field(description="Recorded on the simulator, with no person")
    session_id: str = Field(description="The session's id")
    step: int = Field(description="The step's number in that session")
    run_id: str = Field(description="The id of the run that holds the signals")


class VisitRow(BaseModel):
    """A visit, which may be an MVC test alone. Its columns mean what those of a trial do."""

    study: str | None
    subject: str
    group: str | None = None
    side: Side
    visit: int
    visit_name: str | None
    day: date
    protocol: str
    rested_mvc_n: Number
    excluded: bool
    exclusion_reason: str | None
    simulated: bool
    session_id: str
