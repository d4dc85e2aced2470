"""Problem files in TOML and JSON, and the built-in problems."""

import copy
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from blockir.base import limits, values
from blockir.base.errors import BlockirError, brief
from blockir.frontends.description import with_keys
from blockir.frontends.microstructure.field import is_file_name
from blockir.frontends.microstructure.picture import is_path
from blockir.frontends.operators.algebra import operator
from blockir.frontends.operators.operator import SIZE_KEYS, Operator
from blockir.frontends.operators.physics import Assembled
from blockir.readers.files import is_qasm_text
from blockir.readers.keys import Keys, parse_keys

VERSION = 1
_FIELD_KEYS = ("conductivity", "e", "density", "value")
"""The keys, in lower case, whose text is either a number or the name of a field's file."""

_SQUARE = {"shape": "square", "vf": 0.25}
_POISSON = {"operator": "poisson", "dim": 2}
_ELASTICITY = {"operator": "elasticity", "dim": 2}
BUILT_IN: dict[str, Keys] = {
    "poisson1d": _POISSON | {"dim": 1},
    "poisson2d-fd": _POISSON | {"scheme": "fd"},
    "poisson2d": _POISSON,
    "elasticity2d": _ELASTICITY,
    "poisson2d-2phase": _POISSON | {"conductivity": [1, 3], "microstructure": _SQUARE},
    "elasticity2d-2phase": _ELASTICITY | {"E": [1, 3], "microstructure": _SQUARE},
}
# Each 2D problem has a 3D counterpart. Its cube, like the square, has half the side of the cell.
BUILT_IN |= {
    name.replace("2d", "3d"): keys
    | {"dim": 3}
    | ({"microstructure": _SQUARE | {"vf": 0.125}} if "microstructure" in keys else {})
    for name, keys in BUILT_IN.items()
    if "2d" in name
}


def built_in(name: str) -> Keys | None:
    folded = name.strip().lower().replace("_", "-")
    return {"name": folded, **copy.deepcopy(BUILT_IN[folded])} if folded in BUILT_IN else None


def anchor(value: Any, folder: Path, depth: int = 0) -> Any:  # noqa: ANN401
    """Return a copy of the keys in which each relative path is resolved against `folder`."""
    limits.NESTING.check(depth)
    if isinstance(value, list):
        return [anchor(entry, folder, depth + 1) for entry in value]
    if not isinstance(value, dict):
        return value
    result: Keys = {}
    for key, entry in value.items():
        name = key.strip().lower()
        if isinstance(entry, str) and (
            name in ("file", "values", "source", "field")
            or (name in _FIELD_KEYS and is_file_name(entry))
            or (name == "circuit" and not is_qasm_text(entry))
            or (name in ("microstructure", "region") and is_path(entry, folder))
        ):
            result[key] = str(folder / values.path(entry).replace("\\", "/"))
        elif name == "value" and isinstance(entry, list):  # Each component may name a file.
            result[key] = [anchor({key: each}, folder, depth + 1)[key] for each in entry]
        else:
            result[key] = anchor(entry, folder, depth + 1)
    return result


def override(keys: Keys, settings: Iterable[str]) -> None:
    """Apply KEY=VALUE settings. The key may be dotted; the value is TOML or a bare word."""
    for setting in settings:
        dotted, equals, text = setting.partition("=")
        *parents, last = (part.strip() for part in dotted.split("."))
        if not equals or not last:
            raise BlockirError(f"--set takes KEY=VALUE, not {brief(setting)}")
        limits.NESTING.check(len(parents))
        table = keys
        for parent in parents:
            table = table.setdefault(existing_key(table, parent), {})
            if not isinstance(table, dict):
                raise BlockirError(f"--set {dotted}: {parent} is not a table of keys")
        set_key(table, last, _setting_value(text.strip()))


def set_key(table: Keys, name: str, value: object) -> None:
    """Set one key, in the table's own spelling, and remove the keys that it displaces."""
    _remove_conflicting_keys(table, name.lower(), value)
    table[existing_key(table, name)] = value


def existing_key(table: Mapping[str, Any], name: str) -> str:
    """Return the table's spelling of a key, or the name itself if the table lacks that key."""
    return next((key for key in table if str(key).strip().lower() == name.lower()), name)


def _setting_value(text: str) -> object:
    """Parse a setting's value. Lists may hold unquoted words, since a shell removes quotes."""
    # Quote each word that follows one of  [ , =  and precedes one of  ] , }.
    quoted = re.sub(r"(?<=[\[,=])\s*([A-Za-z][\w-]*)\s*(?=[\],}])", r'"\1"', text)
    for attempt in (text, quoted):
        try:
            return anchor(parse_keys(f"value = {attempt}")["value"], Path())
        except BlockirError:
            continue
    return text


def _remove_conflicting_keys(table: Keys, name: str, value: object) -> None:
    """Remove the keys that conflict with a new setting.

    A new size replaces the old size. A new shape, file or circuit removes the old shape's keys.
    """
    stale = (
        [key for key in SIZE_KEYS if key.lower() != name] if name in ("m", "n", "elements") else []
    )
    shape = table.get(existing_key(table, "shape"))
    is_same_shape = isinstance(value, str) and value == shape
    if name in ("shape", "file", "circuit") and shape is not None and not is_same_shape:
        stale = ["shape"]
        if name != "shape" or str(value).lower() not in ("square", "laminate"):
            stale.append("vf")
    for key in stale:
        table.pop(existing_key(table, key), None)


def from_keys(keys: Keys) -> Operator:
    keys = dict(keys)
    version = keys.pop(existing_key(keys, "version"), VERSION)
    if values.whole(version) != VERSION:
        raise BlockirError(
            f"version: this blockir reads version {VERSION}, not {brief(version)}; upgrade blockir"
        )
    spellings = {name: existing_key(keys, name) for name in ("loads", "probe")}
    loading = {name: keys.pop(key) for name, key in spellings.items() if key in keys}
    if existing_key(keys, "load") in keys:
        raise BlockirError("unknown key 'load': write [[loads]] above each load")
    result = operator(keys)
    if loading and isinstance(result, Assembled):
        return with_keys(result, **loading)
    for given in loading.values():  # No other operator can be solved, but the files are inputs.
        from blockir.frontends.loads import record_files

        record_files(given)
    return result
