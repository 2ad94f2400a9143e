"""Answers for the clients of 0.1 and 0.2, which refuse what they do not know.

Later clients name themselves in a header, and accept new keys and values. The two older ones send
the same requests as each other, so both get what 0.1 can read, wherever that leaves out only
additions. Other programs, such as curl or the panel, get the whole answer.
"""

import json
from collections.abc import Callable
from typing import Annotated, Any

from fastapi import Depends, Request, Response
from pydantic import BaseModel

from rig.emg.tuning import Tuning

# Keys that 0.1 refuses in an object, by what holds that object. Each is left out while it has this
# value, which 0.2 then fills in. With another, the answer rests on it and is sent whole.
ADDED_KEYS: dict[str, dict[str, object]] = {
    "parameters": {"spatial": True, "bad_channels": [], "grid_share": 1.0}
    | dict.fromkeys(Tuning.model_fields),
    "steps": {"failure": "below_band"},
}
ADDED_METHODS = {"fit"}
BY_METHOD = ("treatments", "compare", "mf_slopes_hz_per_s", "rows")


async def _for_client(request: Request) -> Callable[[BaseModel], Response]:
    # Only vibrig's own clients send an idempotency key with a GET.
    released = "idempotency-key" in request.headers and "vibrig-client" not in request.headers

    def reply(answer: BaseModel) -> Response:
        text = answer.model_dump_json()
        text = json.dumps(_narrowed(json.loads(text))) if released else text
        return Response(text, media_type="application/json")

    return reply


ForClient = Annotated[Callable[[BaseModel], Response], Depends(_for_client)]


def _narrowed(value: Any, holder: str = "", headline: object = None) -> Any:
    """Leave out what 0.1 refuses. `headline`, the method of the result around it, stays."""

    def is_known(item: Any) -> bool:
        method = item.get("method") if isinstance(item, dict) else item
        return holder not in BY_METHOD or method == headline or method not in ADDED_METHODS

    if isinstance(value, list):
        return [_narrowed(item, holder, headline) for item in value if is_known(item)]
    if not isinstance(value, dict):
        return value
    added = ADDED_KEYS.get(holder, {})
    return {
        key: _narrowed(item, key, value.get("method", headline))
        for key, item in value.items()
        if is_known(key) and not (key in added and item == added[key])
    }
