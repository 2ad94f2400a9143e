"""Makes a function public: its shared options become keywords, documented and checked by name."""

import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar, get_args, is_typeddict

from rig.emg.options import declared
from vibrig_base.errors import Refused

P = ParamSpec("P")
R = TypeVar("R")


def public(function: Callable[P, R]) -> Callable[P, R]:
    signature, doc = inspect.signature(function), inspect.getdoc(function)
    *parameters, last = signature.parameters.values()
    if is_typeddict(group := next(iter(get_args(last.annotation)), object)):
        for name, annotated in group.__annotations__.items():
            kind = getattr(annotated.__origin__, "__forward_arg__", annotated.__origin__)
            default = bool(declared(group)[name].default) if kind is bool else None
            parameters.append(
                inspect.Parameter(name, last.KEYWORD_ONLY, default=default, annotation=kind)
            )
        signature = signature.replace(parameters=parameters)
        lines = (f"    {name}: {about.help}" for name, about in declared(group).items())
        doc = "\n".join([f"{doc}\n\nKeyword Args:", *lines])
    allowed = list(signature.parameters)

    @functools.wraps(function)
    def called(*args: P.args, **kwargs: P.kwargs) -> R:
        if unknown := [name for name in kwargs if name not in allowed]:
            known = ", ".join(allowed[1:])
            raise Refused(f"There is no option {unknown[0]!r}. They are: {known}.", unknown[0])
        return function(*args, **kwargs)

    called.__signature__, called.__doc__ = signature, doc  # type: ignore[attr-defined]
    return called
