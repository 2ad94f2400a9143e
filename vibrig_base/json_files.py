"""How every stored JSON file is written and read."""

import difflib
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from vibrig_base.errors import NotFound, Refused
from vibrig_base.files import patiently, replacing
from vibrig_base.strict import explain

FORMAT_VERSION = 1
READ_TRIES = 3  # on Windows, a file cannot be opened at the instant when it is replaced
MEND = "Mend it in a text editor, or restore it from a backup."
Model = TypeVar("Model", bound=BaseModel)


class Stored(BaseModel):
    format_version: int = FORMAT_VERSION


class BadFile(Refused):
    """A stored file that is there, but cannot be used."""

    def __init__(self, path: Path, problem: str, remedy: str, code: str = "damaged"):
        super().__init__(f"{path} {problem}. {remedy}")
        self.path, self.problem, self.remedy, self.code = path, problem, remedy, code

    def __reduce__(self) -> tuple[type, tuple[Path, str, str, str]]:
        return BadFile, (self.path, self.problem, self.remedy, self.code)


def write_json(path: Path, model: BaseModel, *, exclude: Any = None) -> None:
    """A file of a newer format is refused, since it holds what this version would drop."""
    with suppress(OSError, json.JSONDecodeError, UnicodeError, RecursionError):
        _refuse_newer(path, json.loads(path.read_bytes()))
    with replacing(path) as draft, draft.open("w", encoding="utf-8") as file:
        file.write(model.model_dump_json(indent=1, exclude=exclude))
        file.flush()
        os.fsync(file.fileno())


def read_json(path: Path, model: type[Model], remedy: str = MEND) -> Model:
    """Read a record, in any Unicode encoding of Notepad's. `remedy` is for a damaged file."""
    try:
        content = json.loads(patiently(path.read_bytes, READ_TRIES))
    except (FileNotFoundError, NotADirectoryError):
        raise NotFound(f"{path} does not exist.") from None
    except OSError as error:
        allow = "Close the program that holds it, or give yourself the right to read it."
        raise BadFile(path, f"cannot be opened: {error.strerror}", allow) from None
    except (ValueError, RecursionError) as error:
        raise BadFile(path, f"is not valid JSON: {error}", remedy) from None
    _refuse_newer(path, content)
    try:
        record = model.model_validate(content)
    except ValidationError as error:
        raise BadFile(path, f"has a wrong value: {explain(error).rstrip('.')}", remedy) from None
    _refuse_misspelt(path, content, model)
    return record


def read_json_lines(path: Path) -> tuple[list[dict[str, Any]], list[int]]:
    """The object on each line, and the numbers of the lines that hold none."""
    data = patiently(path.read_bytes, READ_TRIES)
    objects, bad_lines = [], []
    for number, line in enumerate(data.decode(json.detect_encoding(data), "replace").split("\n")):
        content = None
        with suppress(ValueError, RecursionError):
            content = json.loads(line.strip("\0"))
        if isinstance(content, dict):
            objects.append(content)
        elif line.strip():
            bad_lines.append(number + 1)
    return objects, bad_lines


def _refuse_newer(path: Path, content: object) -> None:
    version = content.get("format_version") if isinstance(content, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        problem = f"has format {version}, and this vibrig reads up to {FORMAT_VERSION}"
        raise BadFile(path, problem, "Upgrade vibrig to open it.", "newer")


def _refuse_misspelt(path: Path, content: dict[str, Any], model: type[BaseModel]) -> None:
    """Refuse a key that is nearly a known one. Other unknown keys may be a later version's."""
    absent = [name for name in model.model_fields if name not in content]
    for key in content.keys() - model.model_fields.keys():
        if meant := difflib.get_close_matches(key.lower(), absent, 1, 0.8):
            raise BadFile(path, f"has the unknown key {key!r}", f"Spell it {meant[0]!r}.")
