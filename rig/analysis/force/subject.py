"""A subject's own model: fitted from the holds of a session."""

import numpy as np

from calibration.force.compare import cross_validate
from calibration.force.envelope import LiveEnvelope, moving_mean
from calibration.force.model import fit
from calibration.force.recipe import Recipe
from rig.analysis.force.amplitudes import ROW_S, ULLAH_ENVELOPE
from rig.emg.grid import Grid
from rig.emg.indices import usable_band
from rig.emg.montage import Montage, make_montage
from rig.emg.options import BAND_HZ
from rig.emg.quality import Frames, usable_channels
from rig.store.directory import DataDirectory
from rig.store.force_models import SubjectForceModel
from rig.store.runs import StoredRun
from rig.store.sessions import Session, SessionStore
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused
from vibrig_base.json_files import write_json

WINDOW_S = ULLAH_ENVELOPE[1]
LEAST_LEVELS = 4  # three parameters, and one level to leave out
LONGEST_S = 20.0  # of each run: later, fatigue raises the EMG that a force takes


def fit_subject(data: DataDirectory, code: str, session_id: str | None = None) -> SubjectForceModel:
    """Fit and store it; by default from the subject's latest session with graded holds."""
    session = _session(data.sessions, code, session_id)
    runs = {level: list(map(data.runs.get, ids)) for level, ids in _levels(session).items()}
    montage = _montage(runs[max(runs)][-1])
    rows = [(level, *_rows(run, montage)) for level, each in runs.items() for run in each]
    emg_v, force_n = (np.concatenate([row[n] for row in rows]) for n in (1, 2))
    if not emg_v.any():
        raise Refused(f"Session {session.id} has no usable EMG.")
    inputs = {"emg": emg_v / emg_v.max()}
    folds = np.concatenate([np.full(len(emg), level) for level, emg, _ in rows])
    model = SubjectForceModel(
        **dict(fit("ullah", inputs, force_n, "N"))
        | {"recipe": Recipe(window_s=WINDOW_S, mvc_emg=emg_v.max(), emg_unit="V")},
        subject=code,
        session_id=session.id,
        recorded_at=session.started_at,
        simulated=session.simulated,
        montage=montage.description,
        weights={int(n) + 1: montage.weights[0, n] for n in np.flatnonzero(montage.weights[0])},
        mvc_emg_v=emg_v.max(),
        delay_s=WINDOW_S / 2,
        held_out=cross_validate("ullah", inputs, force_n, "N", folds),
    )
    write_json(data.force_models.usual_path(code), model)
    return model


def _session(sessions: SessionStore, code: str, session_id: str | None) -> Session:
    listed = sessions.files.listing(lambda session: None if session.archived else session).records
    listed.sort(key=lambda session: session.started_at, reverse=True)
    for session in [sessions.get(session_id)] if session_id else listed:
        if session.subject == code and len(_levels(session).keys() - {0}) >= LEAST_LEVELS:
            return session
    raise Refused(
        f"A force model needs a session of {code} with holds at {LEAST_LEVELS} levels or more. "
        "Run the emg-force protocol.",
        "session_id",
    )


def _levels(session: Session) -> dict[float, list[str]]:
    """The runs by their target in newtons; rest is level 0."""
    levels: dict[float, list[str]] = {}
    for attempt in session.attempts:
        kind = session.step(attempt.step).type
        if attempt.outcome == "completed" and (kind == "resting" or attempt.plateaus):
            level = max((plateau.target_n for plateau in attempt.plateaus), default=0)
            levels.setdefault(level, []).extend(attempt.run_ids)
    return levels


def _montage(strongest: StoredRun) -> Montage:
    emg, layout = strongest.signals("emg"), strongest.record.grid
    frames = Frames.measure(emg.values, emg.rate_hz, usable_band(BAND_HZ, emg.rate_hz))
    usable = usable_channels(frames.bad_channels(alike=True), layout.channels)
    grid, selection = Grid.of(layout), strongest.record.selection
    usable &= ~np.isin(np.arange(1, layout.channels + 1), selection.bad_channels)
    montage = make_montage(selection.montage or "auto", grid, usable)
    if len(montage.weights) == 1:
        return montage
    middle = montage.weights[[len(montage.weights) // 2]]
    return make_montage("-".join(str(n + 1) for n in np.flatnonzero(middle)), grid, usable)


def _rows(run: StoredRun, montage: Montage) -> tuple[Array, Array]:
    """The envelope exactly as it is measured live, against the force of the same window."""
    emg, rig = run.signals("cleaned"), run.signals("rig")
    signal = montage.apply(emg.values[:, : round(LONGEST_S * emg.rate_hz)])[0]
    live = LiveEnvelope(emg.rate_hz, WINDOW_S, run.record.mains_hz)
    step = round(ROW_S * emg.rate_hz)
    ends = np.arange(step, len(signal) + 1, step)
    emg_v = np.array([live.process(signal[end - step : end]) for end in ends])
    force_n = np.interp(
        emg.start_s + ends / emg.rate_hz - live.delay_s,
        rig.time_s,
        moving_mean(rig["force_n"], rig.rate_hz, WINDOW_S),
        np.nan,
        np.nan,
    )
    known = np.isfinite(emg_v + force_n)
    return emg_v[known], force_n[known]
