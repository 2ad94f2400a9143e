"""Finds what would break a client of one OpenAPI document, were it to meet another."""

import math

UPPER = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")
LOWER = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")


def breaking_changes(old, new):
    found = []
    for path, methods in old["paths"].items():
        for method, operation in methods.items():
            name, successor = f"{method.upper()} {path}", new["paths"].get(path, {}).get(method)
            if successor is None:
                found.append(f"{name} is gone")
                continue
            found += _narrowed(name, _request(old, operation), _request(new, successor))
            found += _changed(name, _response(old, operation), _response(new, successor))
    return found


def _narrowed(name, old, new):
    """A request that was accepted must still be."""
    for place, was in old.items():
        now = new.get(place)
        if now is None or not was["forms"] <= now["forms"]:
            yield f"{name} no longer takes all of {place}"
        elif any(now.get(k, math.inf) < was.get(k, math.inf) for k in UPPER) or any(
            now.get(k, -math.inf) > was.get(k, -math.inf) for k in LOWER
        ):
            yield f"{name} has tighter bounds on {place}"
    for place, now in new.items():
        was_required = old.get(place, {}).get("required")
        if now["required"] and not was_required and place.rpartition(".")[0] in {*old, ""}:
            yield f"{name} now requires {place}"


def _changed(name, old, new):
    """An answer may gain fields and named values, but not lose fields or change their types."""
    for place, was in old.items():
        now = new.get(place)
        if now is None or was["required"] > now["required"]:
            yield f"{name} no longer always returns {place}"
        elif not {kind for kind, _ in now["forms"]} <= {kind for kind, _ in was["forms"]}:
            yield f"{name} returns another type in {place}"


def _request(document, operation):
    places = {}
    for each in operation.get("parameters", ()):
        place = f"{each['in']} {each['name']}"
        _walk(document, each["schema"], place, each.get("required", False), places)
    body = operation.get("requestBody", {})
    for content in body.get("content", {}).values():
        _walk(document, content.get("schema", {}), "body", body.get("required", False), places)
    return places


def _response(document, operation):
    places = {}
    for status, response in operation["responses"].items():
        for media, content in response.get("content", {}).items():
            _walk(document, content.get("schema", {}), f"{status} {media}", True, places)
    return places


def _walk(document, schema, place, required, places, within=()):
    """Note each place's (type, named value) pairs, its bounds, and whether it must be there."""
    if name := schema.get("$ref", "").rpartition("/")[2]:
        if name not in within:  # protocols nest
            target = document["components"]["schemas"][name]
            _walk(document, target, place, required, places, (*within, name))
        return
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        for choice in choices:
            _walk(document, choice, place, required, places, within)
        return
    facts = places.setdefault(place, {"forms": set(), "required": required})
    values = schema.get("enum") or [schema.get("const")]
    facts["forms"] |= {(schema.get("type"), value) for value in values}
    facts["required"] &= required
    facts |= {bound: schema[bound] for bound in (*UPPER, *LOWER) if bound in schema}
    for key, inner in schema.get("properties", {}).items():
        _walk(document, inner, f"{place}.{key}", key in schema.get("required", ()), places, within)
    for inner in (schema.get("items"), schema.get("additionalProperties")):
        if isinstance(inner, dict):
            _walk(document, inner, f"{place}.*", False, places, within)
