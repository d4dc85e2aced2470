"""Variants of one problem, in which some of its keys have other values."""

import json
import os
from collections.abc import Mapping
from typing import Any

from blockir.api.load import Problem, open_problem, resolve
from blockir.base import limits
from blockir.base.errors import BlockirError
from blockir.frontends.description import Description
from blockir.frontends.operators.algebra import SHARED_KEYS
from blockir.frontends.operators.operator import Operator
from blockir.frontends.problem import override


class NoTableError(BlockirError):
    """A dotted key leads into a value that has no keys."""


def unbuilt(problem: Problem) -> Problem:
    """Read a problem without building it, since only its variants need to be complete."""
    if isinstance(problem, str | os.PathLike):
        return open_problem(problem, dict)
    return problem if isinstance(problem, Mapping) else resolve(problem)


def keys_of(problem: Problem, is_any_kind: bool) -> list[str]:
    """Return the keys that the problem's kind of operator takes. An IR file has none."""
    kinds = list(Operator._kinds.values())
    if not isinstance(problem, Operator | Mapping):
        return []
    if isinstance(problem, Operator) and not is_any_kind:
        kinds = [type(problem)]
    elif isinstance(problem, Mapping) and not is_any_kind:
        name = str(problem.get(_spelling(problem, "operator"))).strip().lower()
        kinds = [Operator._kinds[name]] if name in Operator._kinds else kinds
    names = [name for kind in kinds for name in kind.model_fields]
    return ["operator", *names, *(SHARED_KEYS if "operands" in names else ())]


def variant(holder: Any, changes: Mapping[str, Any]) -> Any:  # noqa: ANN401
    """Return a copy of a table of keys or of an object, with dotted keys set as by `--set`."""
    if not changes:
        return holder
    is_object = isinstance(holder, Description)
    table = {holder._tag: holder._kind, **holder._given()} if is_object else dict(holder)
    inner: dict[str, dict[str, Any]] = {}
    for dotted, value in changes.items():
        limits.NESTING.check(dotted.count("."))
        name, dot, rest = dotted.partition(".")
        if dot:
            inner.setdefault(name.strip().lower(), {})[rest] = value
        else:
            # `override` removes the keys that the new one displaces, but it takes only text.
            override(table, [f"{name}={json.dumps(value if isinstance(value, str) else 0)}"])
            table[_spelling(table, name)] = value
    for name, own in inner.items():
        key = _spelling(table, name)
        if not isinstance(table.setdefault(key, {}), Mapping | Description):
            raise NoTableError(f"{name}.{next(iter(own))}: {name} is not a table of keys")
        table[key] = variant(table[key], own)
    if is_object and table.get(holder._tag) == holder._kind:
        return type(holder)(**table)  # A user's own subclass cannot be found by its kind.
    return table


def _spelling(table: Mapping[str, Any], name: str) -> str:
    folded = name.strip().lower()
    return next((key for key in table if str(key).strip().lower() == folded), name.strip())
