"""A lab's script, run with a released client: python released_script.py URL SESSION_ID"""

import sys
from pathlib import Path

import vibrig

url, session_id = sys.argv[1:]
assert Path(vibrig.__file__).is_relative_to(Path.cwd()), "this is not the released client"
with vibrig.Client(url) as rig:
    rig.save_subject("N01", side="left")
    assert rig.add_mvc("N01", 200).mvc_history[-1].mvc_n == 200
    assert {subject.code for subject in rig.subjects()} >= {"N01", "S01"}
    assert rig.set_limits(max_force_n=280) == rig.limits()
    run_id = rig.start(40, 10, 30, 1.5, subject="new")  # which puts a notice in the status
    assert rig.change(baseline_n=45).baseline_n == 45
    assert rig.status().notices[0].code == "unknown_subject"
    assert rig.wait().id == run_id and run_id in [run.id for run in rig.runs()]
    assert rig.estop().fault and rig.reset().state == "idle"
    assert rig.dose("S01").a8_m_s2 > 0
    assert rig.check("vibration-fatigue", "S01").ok

    assert rig.session(session_id).state == rig.sessions("S01")[0].state == "completed"
    assert len(rig.session_record(session_id).attempts) == 4
    trial = rig.session_results(session_id).trials[0]
    assert trial.mf_slopes_hz_per_s["nlms"] == rig.run(trial.run_id).fatigue.mf_slope_hz_per_s
    assert rig.study().trials == 1
    rest = rig.start_session({"name": "r", "steps": [{"type": "rest", "duration_s": 60}]}, "N01")
    assert rig.command(rest.session_id, "abort").state == "aborted"

    if hasattr(rig, "trial_table"):  # from 0.2
        assert rig.trial_table().rows[0].run_id == trial.run_id
        assert rig.subject_history("S01").visits and rig.check_data().findings == []
        assert rig.undo(rig.exclude("Slipped", run=run_id).id).undone_at
        assert rig.signals(trial.run_id).channels and rig.protocols()
        visit = {"name": "Visit", "protocol": "mvc", "conditions": "none"}
        study_id = rig.create_study("One", [visit]).id
        rig.enrol(study_id, "N01")
        assert rig.schedule(study_id).participants[0].side == "left"
        assert rig.studies() and rig.study_results(study_id) and rig.check_visit(study_id, "N01").ok
        assert next(iter(rig.stream("status")))
