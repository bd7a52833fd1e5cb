"""Python's values as the engine's settings."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

from dissent._errors import InputError

ESCAPES = {code: f"\\u{code:04x}" for code in [*range(32), 127, ord('"'), ord("\\")]}


def settings(keys: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each key of a table is set alone, so that the others keep what a file gives them. None leaves a key out."""
    for key, value in keys.items():
        inner = {f"{key}.{name}": item for name, item in value.items()} if isinstance(value, Mapping) else {key: value}
        yield from ((name, to_toml(item, name)) for name, item in inner.items() if item is not None)


def to_toml(value: Any, key: str) -> str:
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int):
        return str(int(value))
    if isinstance(value, float):
        return repr(float(value))
    if isinstance(value, str | os.PathLike):
        return f'"{os.fspath(value).translate(ESCAPES)}"'
    if isinstance(value, Mapping):
        pairs = [(to_toml(str(name), key), to_toml(item, key)) for name, item in value.items() if item is not None]
        return "{" + ", ".join(f"{name} = {item}" for name, item in pairs) + "}"
    if isinstance(value, list | tuple | range):
        return "[" + ", ".join(to_toml(item, key) for item in value) + "]"
    raise InputError(f"`{key}` cannot hold a {type(value).__name__}; give numbers, text, lists or dicts of them")
