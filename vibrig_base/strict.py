"""Models that users fill in, and their mistakes in one line."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, WrapValidator

from vibrig_base.errors import Refused
from vibrig_base.notice import Option, Text

M = TypeVar("M", bound=BaseModel)

# A field of text that may be a Text, which pydantic would turn into a plain string.
AnyText = Annotated[
    str, WrapValidator(lambda text, check: text if isinstance(text, Text) else check(text))
]


class Strict(BaseModel):
    """Base of every model that users fill in: a misspelt key, NaN or infinity is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def explain(error: ValidationError, named: Callable[[str], object] = str) -> str:
    """One line that names each bad field."""
    parts: list[object] = []
    for item in error.errors():
        what = "unknown key" if item["type"] == "extra_forbidden" else item["msg"]
        what = str(item["ctx"]["error"]) if item["type"] == "value_error" else what
        field, *within = map(str, item["loc"] or [""])
        where = [named(field), *(f".{part}" for part in within), ": "] if field else []
        parts += ["; ", *where, what]
    return Text.of(*parts[1:])


def from_options(model: type[M], options: Mapping[str, Any]) -> M:
    """Build a model whose fields are a user's options, or refuse them by name."""
    try:
        return model(**options)
    except ValidationError as error:
        raise Refused(explain(error, Option) + ".") from None
