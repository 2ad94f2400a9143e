"""Reads the service's answers, and keeps what only a later version knows as it came."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from types import UnionType
from typing import Annotated, Any, TypeVar, Union, cast, get_args, get_origin

from pydantic import BaseModel, TypeAdapter, ValidationError

T = TypeVar("T")

_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


def parse(kind: type[T], answer: object) -> T:
    """The answer as its type. A new key is passed over, and a new value stays plain JSON."""
    try:
        return cast(T, _adapter(kind).validate_python(answer))
    except ValidationError:
        return cast(T, _by_parts(kind, answer))


def _by_parts(kind: Any, value: Any) -> Any:
    origin, inner = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return parse(inner[0], value)
    if origin in (Union, UnionType):
        fitting = [each for each in inner if _may_be(each, value)]
        return parse(fitting[0], value) if len(fitting) == 1 else value
    if origin in (list, tuple) and isinstance(value, list):
        return origin(parse(inner[0], item) for item in value)
    if origin is dict and isinstance(value, dict):
        return {key: parse(inner[1], item) for key, item in value.items()}
    if isinstance(kind, type) and issubclass(kind, BaseModel) and isinstance(value, dict):
        fields: dict[str, Any] = {name: each.annotation for name, each in kind.model_fields.items()}
        known = {name: parse(fields[name], value[name]) for name in fields.keys() & value}
        return kind.model_construct(**known)
    return value


def _may_be(kind: Any, value: Any) -> bool:
    """Whether this member of a union is meant. A step or a correction says so by a tag."""
    for tag in ("type", "kind"):
        with suppress(AttributeError, KeyError, TypeError):
            if tags := get_args(kind.model_fields[tag].annotation):
                return value[tag] in tags
    return kind is not type(None)
