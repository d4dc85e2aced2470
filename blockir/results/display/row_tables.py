"""The main columns of the rows of `compare` and `sweep`, as tables for people."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from blockir.backends.files.tables import Rows, TextTable
from blockir.results.display.summary import number, printable

VARIANTS = ("objective", "uncompute")
"""The options of the compiler of which one comparison may have several values."""

_COMPARED = {"alpha": "alpha", "qubits": "qubits", "cx": "CX", "cx_depth": "CX depth"}
_COMPARED |= {"alpha_cx": "alpha*CX", "toffoli": "Toffoli", "t": "T", "rotations": "rotations"}
_COMPARED |= {"t_total": "T count"}
_DECOMPOSED = "A dash under Toffoli: the framework has decomposed the Toffoli gates."

_ONE_RUN = {"qubits": "qubits", "cx": "CX", "toffoli": "Toffoli", "rotations": "rotations"}
_ONE_RUN |= {"t_total": "T count"}
_WHOLE = {"simulated": "simulated", "sampled.value": "sampled", "calls": "calls per run"}
_WHOLE |= {"total.runs": "runs", "total.qubits": "qubits", "total.t_total": "whole T count"}
_DIAGONAL = {f"classical.{k}.{k}": f"C{k + 1}{k + 1}" for k in range(6)}
_MAIN = {
    "compile": {"method": "method", "report.method": "chosen", "alpha": "alpha", **_ONE_RUN},
    "estimate": {"kappa": "kappa", "degree": "degree", **_ONE_RUN},
    "solve": {"classical": "answer", "reaction": "reaction", **_WHOLE},
    "homogenize": {"classical": "modulus", **_DIAGONAL, **_WHOLE},
    "modes": {"classical": "eigenvalue", "modes.0.frequency": "lowest frequency", **_WHOLE},
}
_OF_ANY_COMMAND = {"field_error": "field error", "shape_error": "shape error"}
_OF_ANY_COMMAND |= {"physical.qubits": "physical qubits", "physical.seconds": "seconds"}
_CAVEATS = {
    "estimated": "The number of calls comes from a coarser mesh, so the true cost may be higher.",
    "upper_bound_only": "The circuit's value is guaranteed only to be an upper bound.",
    "lower_bound_only": "The circuit's value is guaranteed only to be a lower bound.",
    "estimated_offset": "The offset is an estimate, so the circuit's value may err to either side.",
}


def varying(rows: Rows) -> list[str]:
    """Return those of `VARIANTS` in which the rows of `compare` differ."""
    return [key for key in VARIANTS if len({row[key] for row in rows}) > 1]


def comparison_table(rows: Rows) -> TextTable:
    """Lay out the rows of `compare`. An experiment has no method and no α."""
    nodes = (int(n) for row in rows for n in str(row["N"]).split("x"))
    size = "m" if all(n.bit_count() == 1 for n in nodes) else "N"
    labels = {key: key for key in (size, *varying(rows))}
    labels |= {"method": "method", "framework": "tool", "stage": "stage"}
    counts = dict(_COMPARED)
    if rows[0]["alpha"] is None:
        del labels["method"], counts["alpha"], counts["alpha_cx"]
    if any(row["coupling"] for row in rows):
        labels["coupling"] = "coupling"
    starts = [k for k, row in enumerate(rows) if row["framework"] == "blockir"]
    circuits = (rows[a:b] for a, b in zip(starts, [*starts[1:], len(rows)], strict=True))
    shown = [row for circuit in circuits for row in _as_shown(circuit)]
    marks, notes = _footnotes([[row["remark"]] for row in shown])
    if any(row["toffoli"] is None and row["cx"] is not None for row in shown):
        notes.append(_DECOMPOSED)

    def cells(row: Mapping[str, Any], mark: str) -> list[str]:
        check = {None: "", "exact": "ok", "global-phase": "phase"}.get(row["check"], "WRONG")
        words = ("" if row[key] is None else str(row[key]) for key in labels)
        return [*words, *(_cell(row[key]) for key in counts), f"{check} {mark}".strip()]

    header = [*labels.values(), *counts.values(), "check"]
    return TextTable(header, list(map(cells, shown, marks)), [size, *counts.values()], notes)


def _as_shown(rows: Rows) -> Iterator[Mapping[str, Any]]:
    """Merge one circuit's emitted rows if they agree, and hide a count of decomposed Toffolis."""
    ours, *theirs = (row for row in rows if row["stage"] == "emitted")
    agree = bool(theirs) and all(row[key] == ours[key] for row in theirs for key in _COMPARED)
    if agree:
        yield {**ours, "framework": "all agree"}
    for row in rows:
        if row["stage"] != "emitted":
            yield {**row, "toffoli": None} if ours["toffoli"] else row
        elif not agree:
            yield row


def main_columns(rows: Rows, swept: Sequence[str], command: str) -> dict[str, str]:
    """Return the keys of the main results that a sweep's rows have, each with its label."""
    return {
        key: label
        for key, label in (_MAIN[command] | _OF_ANY_COMMAND).items()
        if key not in swept and any(row.get(key) is not None for row in rows)
    }


def sweep_table(rows: Rows, swept: Sequence[str], command: str) -> TextTable:
    """Lay out the rows of `sweep`. Errors, warnings and caveats become numbered notes."""
    results = main_columns(rows, swept, command)
    columns = {key: printable(key) for key in swept} | results
    numeric = [
        label
        for key, label in columns.items()
        if not any(isinstance(row.get(key), str) for row in rows)
    ]
    header = list(columns.values())
    cells = [
        [*(printable(str(row[key])) for key in swept), *(_cell(row.get(key)) for key in results)]
        for row in rows
    ]
    marks, notes = _footnotes(list(map(_remarks, rows)))
    if notes:
        header.append("note")
        cells = [[*line, mark] for line, mark in zip(cells, marks, strict=True)]
    return TextTable(header, cells, numeric, notes)


def _remarks(row: Mapping[str, Any]) -> list[str | None]:
    caveats = (text for key, text in _CAVEATS.items() if row.get(key))
    return [row["error"] and f"error: {row['error']}", row["warnings"], *caveats]


def _footnotes(remarks: Sequence[Sequence[str | None]]) -> tuple[list[str], list[str]]:
    """Number the different remarks of all rows. Return each row's marks, and the notes."""
    texts = dict.fromkeys(text for own in remarks for text in own if text)
    marks = {text: f"({k})" for k, text in enumerate(texts, 1)}
    notes = [f"{mark} {printable(text)}" for text, mark in marks.items()]
    return [" ".join(marks[text] for text in own if text) for own in remarks], notes


def _cell(value: str | float | None) -> str:
    if value is None:
        return "-"
    return printable(value) if isinstance(value, str) else number(value)
