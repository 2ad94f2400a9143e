"""What the tests of stored formats share."""


def leaves(value, path=()):
    """Every plain value in some JSON, by its path."""
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(inner, (*path, key))
    elif path != ("format_version",):
        yield path, value
