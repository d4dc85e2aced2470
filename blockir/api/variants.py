"""Variants of one problem, in which some of its keys have other values."""

import os
from collections.abc import Mapping
from typing import Any

from blockir.api.load import Problem, open_problem, resolve
from blockir.base import limits
from blockir.base.errors import BlockirError
from blockir.frontends.description import Description, as_table, kinds_of, rebuilt
from blockir.frontends.operators.algebra import SHARED_KEYS
from blockir.frontends.operators.operator import Operator
from blockir.frontends.problem import existing_key, set_key


class NoTableError(BlockirError):
    """A dotted key leads into a value that has no keys."""


def unbuilt(problem: Problem) -> Problem:
    """Read a problem without building it, since only its variants need to be complete."""
    if isinstance(problem, str | os.PathLike):
        return open_problem(problem, dict)
    return problem if isinstance(problem, Mapping) else resolve(problem)


def keys_of(problem: Problem, is_any_kind: bool) -> list[str]:
    """Return the keys that the problem's kind of operator takes. An IR file has none."""
    if not isinstance(problem, Operator | Mapping):
        return []
    by_name = kinds_of(Operator)
    kinds = list(by_name.values())
    if isinstance(problem, Operator) and not is_any_kind:
        kinds = [type(problem)]
    elif isinstance(problem, Mapping) and not is_any_kind:
        name = str(problem.get(existing_key(problem, "operator"))).strip().lower()
        kinds = [by_name[name]] if name in by_name else kinds
    names = [name for kind in kinds for name in kind.model_fields]
    return ["operator", *names, *(SHARED_KEYS if "operands" in names else ())]


def variant(holder: Any, changes: Mapping[str, Any]) -> Any:  # noqa: ANN401
    """Return a copy of a table of keys or of an object, with dotted keys set as by `--set`.

    A key may also be a position in a list, as in `loads.0.value`.
    """
    if not changes:
        return holder
    if isinstance(holder, list | tuple):
        entries = {str(k): entry for k, entry in enumerate(holder)}
        for position in (dotted.partition(".")[0] for dotted in changes):
            if position not in entries:
                raise NoTableError(f"{position}: the list has the positions 0 to {len(holder) - 1}")
        return list(variant(entries, changes).values())
    is_object = isinstance(holder, Description)
    table = as_table(holder) if is_object else dict(holder)
    inner: dict[str, dict[str, Any]] = {}
    for dotted, value in changes.items():
        limits.NESTING.check(dotted.count("."))
        name, dot, rest = dotted.partition(".")
        if dot:
            inner.setdefault(name.strip().lower(), {})[rest] = value
        else:
            set_key(table, name.strip(), value)
    for name, own in inner.items():
        key = existing_key(table, name)
        if not isinstance(table.setdefault(key, {}), Mapping | Description | list | tuple):
            raise NoTableError(f"{name}.{next(iter(own))}: {name} is not a table of keys")
        table[key] = variant(table[key], own)
    return rebuilt(holder, table) if is_object else table
