"""Reading protocols: the built-in ones, and users' TOML or JSON."""

import json
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError

from rig.protocols.protocol import MAX_DEPTH, Entry, Protocol, expand
from vibrig_base.errors import NotFound, Refused
from vibrig_base.json_files import FORMAT_VERSION
from vibrig_base.text import MB, read_text
from vibrig_base.toml import parse_toml

SHOWN_PROBLEMS = 5
_BUILT_IN = Path(__file__).with_name("builtin")


def built_in_names() -> list[str]:
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def built_in_text(name: str) -> str:
    if name not in built_in_names():
        raise NotFound(
            f"There is no protocol {name[:200]!r}. Built in are {', '.join(built_in_names())}."
        )
    return (_BUILT_IN / f"{name}.toml").read_text(encoding="utf-8")


def built_in(name: str) -> Protocol:
    return parse_protocol(built_in_text(name))


def protocol_schema() -> dict[str, Any]:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return dialect | Protocol.model_json_schema()


def is_file_name(source: str | Path) -> bool:
    """Whether it names a file, and not a protocol."""
    path = Path(source)
    is_file = path.suffix.lower() in (".toml", ".json", ".txt") or path.exists()
    return source not in built_in_names() and (is_file or len(path.parts) > 1)


def load_protocol(source: str | Path) -> Protocol:
    """A built-in protocol by its name, or else a file."""
    if not is_file_name(source):
        return built_in(str(source))
    path = Path(source)
    text = read_text(path, max_bytes=MB)
    try:
        return parse_protocol(text)
    except Refused as error:
        raise Refused(f"{path}: {error}", error.field) from None


def parse_protocol(text: str) -> Protocol:
    text = unicodedata.normalize("NFC", text.removeprefix("\ufeff")).replace("\xa0", " ")
    text = re.sub("\r\n?", "\n", text)
    text = re.sub(r"(?s)\A\s*```\w*\n(.*)\n```\s*\Z", r"\1", text)  # pasted from a chat or a page
    is_json = re.match(r"(?:\s|(?://|#)[^\n]*+)*+(?:\[\s*)?{", text)
    try:
        content = (
            json.loads(text, object_pairs_hook=_no_repeated_keys) if is_json else parse_toml(text)
        )
    except (ValueError, RecursionError) as error:
        hint = " Use straight quotes." if re.search("[\u201c\u201d]", text) else ""
        if is_json and re.search(r"(?m)^[ \t]*+(//|#)|,\s*+[]}]", text):
            hint += " JSON allows no comments, and no comma after the last item."
        kind = "JSON" if is_json else "TOML"
        raise Refused(f"This is not valid {kind}: {error}.{hint}", "protocol") from None
    if not isinstance(content, dict):
        raise Refused('In JSON, a protocol is {"name": ..., "steps": [...]}.', "protocol")
    return validate_protocol(content)


def validate_protocol(content: Mapping[str, Any]) -> Protocol:
    version = content.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise Refused(f"format_version is above {FORMAT_VERSION}. Upgrade vibrig.", "protocol")
    _check_depth(content, [])
    try:
        protocol = Protocol.model_validate(content)
    except ValidationError as error:
        problems = [_explain(problem) for problem in error.errors()[:SHOWN_PROBLEMS]]
        raise Refused("; ".join(problems) + ".", "protocol") from None
    expand(protocol, 0)  # what it refuses does not depend on the order
    return protocol


def _no_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise ValueError(f"{key} is given twice")
        content[key] = value
    return content


def _check_depth(group: object, place: list[str]) -> None:
    steps = group.get("steps") if isinstance(group, Mapping) else None
    if not isinstance(steps, list):
        return
    if len(place) > MAX_DEPTH:
        raise Refused(f"step {'.'.join(place)}, steps: groups may nest {MAX_DEPTH} deep at most.")
    for number, step in enumerate(steps, 1):
        _check_depth(step, [*place, str(number)])


def _explain(problem: Mapping[str, Any]) -> str:
    """Word ("steps", 2, "repeat", "steps", 0, "load", "shape") as: step 3.1 (load), shape."""
    path, place, kind = list(problem["loc"]), [], ""
    while len(path) > 1 and path[0] == "steps":
        place.append(str(path[1] + 1))
        kind = path[2] if len(path) > 2 else ""
        del path[:3]
    what = problem["msg"].removeprefix("Input ").replace("Field required", "required")
    if problem["type"] == "extra_forbidden":
        what = f"unknown key (allowed are {', '.join(_keys_of(kind))})"
    elif problem["type"] == "union_tag_not_found":
        path, what = ["type"], "required"
    elif problem["type"] == "union_tag_invalid":
        path, what = ["type"], f"should be one of {problem['ctx']['expected_tags']}"
    elif problem["type"] in ("float_type", "int_type") and isinstance(problem["input"], str):
        what = "should be a bare number, with no quotes and no unit"
    where = [f"step {'.'.join(place)}" + (f" ({kind})" if kind else "")] if place else []
    if field := ".".join(str(part)[:80] for part in path if part != "[key]"):
        where.append(field)
    return f"{', '.join(where)}: {what}"


def _keys_of(kind: str) -> list[str]:
    """The keys of one type of step, or with no type, of the protocol itself."""
    models = get_args(get_args(Entry)[0])
    by_type = {get_args(model.model_fields["type"].annotation)[0]: model for model in models}
    return [
        key for key, field in by_type.get(kind, Protocol).model_fields.items() if not field.alias
    ]
