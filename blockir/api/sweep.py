"""`sweep`: one row of a command's report for each combination of sizes, options and keys."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, product
from typing import Any, Literal

import numpy as np

from blockir.api.framework_rows import Row
from blockir.api.load import Problem, resolve
from blockir.api.reports import COMMANDS, SweptCommand
from blockir.api.variants import NoTableError, keys_of, unbuilt, variant
from blockir.base import limits, progress, values
from blockir.base.errors import BlockirError, brief, choose
from blockir.frontends.description import match_keys
from blockir.frontends.operators.operator import SIZE_KEYS, require_one_size

_LAST = ("warnings", "error")
_FEWER = "give fewer values, or split the sweep"


def sweep(
    problem: Problem,
    over: Mapping[str, Iterable[Any]],
    command: Literal["compile", "estimate", "solve", "homogenize", "modes"] = "compile",
    *,
    on_row: Callable[[Row], object] | None = None,
    **options: Any,  # noqa: ANN401
) -> list[Row]:
    """Run a command for each combination of some sizes, options or keys of the problem.

    A row that fails records its error, and does not stop the others.

    Parameters
    ----------
    problem : Operator, dict, str or path
        The problem, in any form that `compile` takes.
    over : dict of str to iterable
        The values of each key. A key is an option of the command, such as `m` or `objective`, or a
        key of the problem, such as `nu`, `microstructure.vf` or `loads.0.value`. The last key
        varies fastest.
    command : {"compile", "estimate", "solve", "homogenize", "modes"}
        The command whose report makes a row.
    on_row : callable, optional
        A function that receives each row as soon as it is finished. Use it to keep the rows of a
        long sweep that may be interrupted. It gets a failed row without the keys of the report.
    **options
        The options and keys that are the same in every row.

    Returns
    -------
    list of dict
        Flat rows with equal keys: the swept keys, the command's report, `warnings` and `error`.
        The last two are None in a row that has neither. Nested keys and positions in a list are
        joined by dots, as in `total.t_total` and `modes.0.frequency`. A size is one number, or a
        text such as `5x6`. A swept list, and a list of integers or sentences, becomes text. A key
        of the report that is also swept gets a prefix, as in `report.method`. The reports of a
        tensor's single `loads` are left out.

    Raises
    ------
    BlockirError
        Before any row is computed, if a key is unknown, has no values, or is given twice, or if
        there would be too many rows.

    Warns
    -----
    UserWarning
        For each warning of a row, with the row's values.

    Examples
    --------
    >>> rows = sweep("poisson1d", {"m": [0, 3, 4]}, method="reference")
    >>> [(row["m"], row["toffoli"], row["error"]) for row in rows]
    [(0, None, 'm: must be at least 1, not 0'), (3, 12, None), (4, 16, None)]
    """
    if not isinstance(over, Mapping):
        raise BlockirError(f'over: must be a dictionary such as {{"m": [2, 3]}}, not {brief(over)}')
    rows = []
    for row in plan_sweep(problem, over.items(), command, options).rows():
        rows.append(row)
        if on_row:
            on_row(row)
    return aligned(rows)


@dataclass(frozen=True)
class Sweep:
    """A sweep whose keys have been checked."""

    problem: Problem
    axes: dict[str, list[Any]]
    command: SweptCommand
    fixed: dict[str, Any]

    def rows(self) -> Iterator[Row]:
        """Yield each row as soon as it is finished, and then pass on its warnings."""
        total = math.prod(map(len, self.axes.values()))
        try:
            for done, point in enumerate(_points(self.axes)):
                progress.report("sweep", done / total)
                row = self._row(point)
                yield row
                if row["warnings"]:
                    place = ", ".join(f"{key}={row[key]}" for key in point)
                    warnings.warn(f"{place}: {row['warnings']}", stacklevel=3)
        finally:
            progress.report("sweep", 1.0)

    def _row(self, point: dict[str, Any]) -> Row:
        options = {k: v for k, v in (self.fixed | point).items() if k in self.command.options}
        report, error = {}, None
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                report = self.command.row(self._variant(point), options)
            except BlockirError as failure:
                error = str(failure)
            except Exception as failure:  # Even a lack of memory must leave the other rows.
                error = f"{type(failure).__name__}: {failure}"
        row = {key: _scalar(value) for key, value in point.items()}
        row |= {f"report.{key}" if key in point else key: value for key, value in report.items()}
        messages = dict.fromkeys(str(warning.message) for warning in caught)
        return row | {"warnings": "; ".join(messages) or None, "error": error}

    def _variant(self, point: dict[str, Any]) -> Problem:
        keys = {k: v for k, v in (self.fixed | point).items() if k not in self.command.options}
        return resolve(variant(self.problem, keys))

    def check_inner_keys(self) -> None:
        """Refuse a dotted key that no variant knows. The known keys depend on the swept shape."""
        if not any("." in key for key in self.axes | self.fixed):
            return
        unknown = None
        for point in _points({k: v for k, v in self.axes.items() if k not in self.command.options}):
            try:
                with warnings.catch_warnings(action="ignore"):
                    self._variant(point)
                    return
            except BlockirError as error:
                if isinstance(error, NoTableError) or "unknown key" in str(error):
                    unknown = unknown or error
        if unknown:
            raise unknown


def plan_sweep(
    problem: Problem, over: Iterable[tuple[str, Any]], command: str, options: Mapping[str, Any]
) -> Sweep:
    """Read the problem, and refuse whatever is wrong with the sweep as a whole."""
    command = choose("command", command, COMMANDS)
    problem, pairs = unbuilt(problem), list(over)
    if not pairs:
        raise BlockirError("over: name at least one key and its values, as in --over m=2:12")
    given = {key: value for key, value in options.items() if value is not None}
    is_any_kind = any(str(key).strip().lower() == "operator" for key in [*given, *dict(pairs)])
    known = [*COMMANDS[command].options, *keys_of(problem, is_any_kind)]
    fixed = {_proper(key, known, command): value for key, value in given.items()}
    axes: dict[str, list[Any]] = {}
    for spelling, entries in pairs:
        key = _proper(spelling, known, command)
        if key.lower() in map(str.lower, axes):
            raise BlockirError(f"{key}: is swept twice; give all of its values in one list")
        if key.lower() in map(str.lower, fixed):
            raise BlockirError(f"{key}: is both fixed and swept; leave one of them out")
        axes[key] = _axis(key, entries)
    limits.SWEEP_ROWS.check(math.prod(map(len, axes.values())), _FEWER)
    require_one_size(**{key: (fixed | axes).get(key) for key in SIZE_KEYS})
    if command == "estimate" and "eps" not in fixed | axes:
        raise BlockirError("eps: estimate needs the accuracy of the inverse; give it or sweep it")
    plan = Sweep(problem, axes, COMMANDS[command], fixed)
    plan.check_inner_keys()
    return plan


def aligned(rows: Sequence[Mapping[str, Any]]) -> list[Row]:
    """Give each row the keys of all rows."""
    keys = [*dict.fromkeys(key for row in rows for key in row if key not in _LAST), *_LAST]
    return [{key: row.get(key) for key in keys} for row in rows]


def _proper(key: object, known: Sequence[str], command: str) -> str:
    """Return a key with its first part spelt as in `known`, or refuse it."""
    first, *rest = (part.strip() for part in str(key).split("."))
    owners = [other for other, each in COMMANDS.items() if first.lower() in each.options]
    if owners and command not in owners and first.lower() not in map(str.lower, known):
        raise BlockirError(
            f"unknown key {brief(first)} for {command}; it is an option of {', '.join(owners)}, so "
            "choose one of those with --command"
        )
    (name,) = match_keys({first: None}, known, f"{command} or this problem")
    if not all(rest) or (rest and name in COMMANDS[command].options):
        raise BlockirError(f"unknown key {brief(key)}; a dotted key looks like microstructure.vf")
    return ".".join([name, *rest])


def _axis(key: str, entries: object) -> list[Any]:
    if isinstance(entries, str | Mapping) or not isinstance(entries, Iterable):
        raise BlockirError(f"{key}: give a list of values to sweep, not {brief(entries)}")
    found = list(islice(entries, limits.SWEEP_ROWS.most + 1))
    if not found:
        raise BlockirError(f"{key}: has no values to sweep; give at least one")
    if len(found) > limits.SWEEP_ROWS.most:
        raise limits.LimitError(
            f"{key}: its values are past the limit of {limits.SWEEP_ROWS.most:,} "
            f"{limits.SWEEP_ROWS.what}; {_FEWER}"
        )
    return [entry.item() if isinstance(entry, np.generic) else entry for entry in found]


def _points(axes: Mapping[str, list[Any]]) -> Iterator[dict[str, Any]]:
    return (dict(zip(axes, point, strict=True)) for point in product(*axes.values()))


def _scalar(value: Any) -> object:  # noqa: ANN401
    """Return a swept value in a form that one cell of a table, and JSON, can hold."""
    if values.is_list(value):
        return f"[{', '.join(str(_scalar(entry)) for entry in value)}]"
    is_finite = isinstance(value, float) and math.isfinite(value)
    return value if is_finite or isinstance(value, int | str | None) else str(value)
