"""What the tests of agreement do, all of it over HTTP."""

from tests.rig.sessions.visits import LOAD, PROMPT, Visit, protocol
from tests.support import load


def percent(share):
    return LOAD | {"baseline_n": None, "baseline_pct_mvc": share, "amplitude_n": 5}


def ok(answer):
    assert answer.is_success, answer.text
    return answer.json()


def add(api, code, mvc_n=None, **facts):
    ok(api.put(f"/subjects/{code}", json=facts))
    if mvc_n:
        ok(api.post(f"/subjects/{code}/mvc", json={"mvc_n": mvc_n}))


def start(api, code, **changes):
    return api.post(
        "/start", json=load(**changes).model_dump(exclude_unset=True) | {"subject": code}
    )


def start_session(api, code, *steps):
    body = {"protocol": protocol(*steps), "subject": code, "unattended": True}
    return api.post("/sessions", json=body)


def attend(visit):
    """Confirm what is fitted, until the session stops or shows PROMPT."""
    while (now := visit.get())["state"] == "running" and now["prompt"] != PROMPT["text"]:
        if now["prompt"]:
            visit.post("confirm")
    return now


def paused(api, before, after, **more):
    """A session that has done the steps `before`."""
    return pause(Visit(api, *before, PROMPT, *after, unattended=False, **more))


def pause(visit):
    attend(visit)
    ok(visit.post("pause"))
    ok(visit.post("skip"))
    return visit


def finish(visit):
    """Return the last load."""
    ok(visit.post("resume"))
    assert attend(visit)["state"] == "completed"
    return visit.attempts()[-1]["load"]


def study(api, name, *steps):
    visit = {"name": "Visit", "protocol": protocol(*steps), "conditions": "none"}
    return "/studies/" + ok(api.post("/studies", json={"name": name, "visits": [visit]}))["id"]


def begin_visit(api, path, code):
    visit = Visit.__new__(Visit)
    visit.api, visit.id = api, ok(api.post(f"{path}/subjects/{code}/start"))["session_id"]
    return visit


def tabled_percent(api):
    return ok(api.get("/trials"))["rows"][-1]["baseline_pct_mvc"]
