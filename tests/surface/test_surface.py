import copy

import pytest
import typer

from tests.surface import snapshot
from tests.surface.http_changes import breaking_changes
from vibrig.cli import build_app


def test_what_was_released_still_works_and_what_is_new_is_recorded():
    document, lines = snapshot.openapi(), snapshot.names()
    assert snapshot.breaks(document, lines) == []
    old_document, old_lines = snapshot.released()
    # The reverse comparison finds additions, but not a new FastAPI's way of wording things.
    added = breaking_changes(document, old_document) + sorted(set(lines) - set(old_lines))
    assert added == [], "Record these with: python -m tests.surface.snapshot"


def start_request(document):
    return document["components"]["schemas"]["StartRequest"]


def status(document):
    return document["components"]["schemas"]["Status"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d["paths"].pop("/api/v1/estop"), "POST /api/v1/estop is gone"),
        (
            lambda d: start_request(d)["properties"].pop("shape"),
            "no longer takes all of body.shape",
        ),
        (lambda d: start_request(d)["properties"]["shape"]["enum"].pop(), "body.shape"),
        (lambda d: start_request(d)["required"].append("subject"), "now requires body.subject"),
        (lambda d: start_request(d)["properties"]["duration_s"].update(maximum=9), "tighter"),
        (lambda d: status(d)["properties"].pop("force_n"), "no longer always returns"),
        (lambda d: status(d)["properties"].update(force_n={"type": "string"}), "another type"),
    ],
)
def test_each_kind_of_break_is_found(change, message):
    old = snapshot.released()[0]
    new = copy.deepcopy(old)
    change(new)
    assert any(message in found for found in breaking_changes(old, new))


def test_an_optional_field_is_no_break():
    old = snapshot.released()[0]
    new = copy.deepcopy(old)
    for schema in (start_request(new), status(new)):
        schema["properties"]["note"] = {"type": "string"}
    assert breaking_changes(old, new) == []


def test_every_command_shows_an_example():
    def leaves(command):
        inner = getattr(command, "commands", {}).values()
        return [leaf for each in inner for leaf in leaves(each)] or [command]

    commands = leaves(typer.main.get_command(build_app()))
    assert [c.name for c in commands if "vibrig " not in f"{c.help} {c.epilog}"] == []
