"""The figure of `sweep --plot`."""

import math
from collections.abc import Sequence
from typing import Any

from blockir.backends.files.tables import Rows
from blockir.results.display.plots import matplotlib, new_figure
from blockir.results.display.row_tables import main_columns
from blockir.results.display.summary import printable

_PANELS_ACROSS = 3
_LOGARITHMIC = 50
"""An axis is logarithmic if its largest value is more than so many times its smallest."""


def sweep_figure(rows: Rows, swept: Sequence[str], command: str) -> Any:  # noqa: ANN401
    """Plot each main result against the first key that varies, preferring one with numbers.

    Each combination of the other keys is one series. Rows that failed are left out.
    """
    rows = [row for row in rows if row["error"] is None]
    varied = [key for key in swept if len({row[key] for row in rows}) > 1] or [swept[0]]
    x = next((key for key in varied if _has_numbers(rows, key)), varied[0])
    series: dict[str, list[Any]] = {}
    for row in sorted(rows, key=lambda row: row[x]) if _has_numbers(rows, x) else rows:
        name = ", ".join(f"{key} = {row[key]}" for key in varied if key != x)
        series.setdefault(_plain(name), []).append(row)
    columns = main_columns(rows, swept, command)
    panels = {key: label for key, label in columns.items() if _has_numbers(rows, key)}
    down = math.ceil(len(panels) / _PANELS_ACROSS)
    figure = new_figure(10, f"{rows[0].get('name') or 'Sweep'}: {command}")
    figure.set_figheight(1 + 2.6 * down)
    for k, (key, label) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(down, _PANELS_ACROSS, k)
        _draw_panel(axes, series, x, key)
        axes.set(xlabel=_plain(x), ylabel=label)
    if len(series) > 1:
        figure.legend(axes.lines, series, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _draw_panel(axes: Any, series: dict[str, list[Any]], x: str, y: str) -> None:  # noqa: ANN401
    rows = [row for members in series.values() for row in members]
    is_numeric = _has_numbers(rows, x)
    for members in series.values():
        places = [row[x] if is_numeric else _plain(row[x]) for row in members]
        heights = [math.nan if row.get(y) is None else float(row[y]) for row in members]
        axes.plot(places, heights, "o-" if is_numeric else "o", markersize=4)
    if is_numeric and _is_wide(rows, x):
        axes.set_xscale("log")
    elif all(type(row[x]) is int for row in rows):
        axes.xaxis.set_major_locator(matplotlib("ticker").MaxNLocator(6, integer=True))
    if _is_wide(rows, y):
        axes.set_yscale("log")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", alpha=0.3)


def _has_numbers(rows: Rows, key: str) -> bool:
    return all(type(row[key]) in (int, float) for row in rows if row.get(key) is not None)


def _is_wide(rows: Rows, key: str) -> bool:
    found = [row[key] for row in rows if row.get(key) is not None]
    return bool(0 < _LOGARITHMIC * min(found) < max(found))


def _plain(value: object) -> str:
    """Matplotlib would read the text between two dollar signs as mathematics."""
    return printable(str(value)).replace("$", r"\$")
