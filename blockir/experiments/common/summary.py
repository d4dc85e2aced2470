"""The report of an experiment, or of a set of them, as labelled rows.

The answer comes first, then the cost of the whole estimate, and then that of one run. Each has one
T count, and both are at the same precision.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from blockir.backends.clifford_t import CLIFFORD_T
from blockir.backends.costs.resources import ROSS_SELINGER, find_rotation_model
from blockir.base import tolerances
from blockir.results.display.summary import LabelledRows, machine_rows, number, printable

Rows = Sequence[tuple[str, str]]
Report = Mapping[str, Any]


class OwnRows(NamedTuple):
    """The rows that a kind adds to each part of the summary. A row without text is left out."""

    problem: Rows = ()
    run: Rows = ()
    answer: Rows = ()
    whole: Rows = ()
    error: str = ""
    """The error of the read-out, if it is not simply a relative eps."""
    proviso: str = ""
    """A condition under which that error holds."""
    confidence: str = "95% confidence"


def experiment_rows(
    report: Report, quantity: str, own: OwnRows, formulas: tuple[str, str], offset: str
) -> LabelledRows:
    """`formulas` gives the result over its scale, from the probabilities and from the angle."""
    zero, one = (f"P(qubit {report['readout_qubit']} = {bit})" for bit in (0, 1))
    formula, runs = formulas[0].format(zero=zero, one=one), 2 * report["iterates"] + 1
    heading = "One run", ""
    if report["iterates"]:
        formula = f"{formulas[1]}, where {one} = sin^2({runs} theta)"
        heading = "This circuit", f"{runs:,} runs, of which two make each Grover iterate"
    rows = [
        *own.run,
        ("logical qubits", number(report["qubits"])),
        ("T count", _t_text({**report, "t_total": _t_count(report)})),
        ("read-out", f"{offset}{report['scale']:.12g} x {formula}"),
    ]
    return _all_rows(report, quantity, own, report, _part(heading, rows))


def set_rows(
    report: Report, quantity: str, own: OwnRows, members: Sequence[Report]
) -> LabelledRows:
    rows = [*own.run, ("T count", "; ".join(number(_t_count(one)) for one in members))]
    heading = "One run", f"of each of the {len(members)} experiments"
    return _all_rows(report, quantity, own, members[0], _part(heading, rows))


def estimate_rows(report: Report, quantity: str, own: OwnRows) -> LabelledRows:
    """Return the rows of a whole estimate's own report."""
    outcome = report["outcome_qubits"]
    measured = f"{outcome[0]} (the lowest bit) down to {outcome[-1]}"
    return [
        _title(report, quantity),
        *_whole_rows(report, report, report, "in all runs together", own),
        ("  outcome qubits", measured),
        *machine_rows(report),
    ]


def _all_rows(
    report: Report, quantity: str, own: OwnRows, first: Report, run: LabelledRows
) -> LabelledRows:
    return [
        _title(report, quantity),
        *_answer_rows(report, own.answer),
        *_whole_rows(report, report["total"], first, "in each run", own),
        *machine_rows(report),
        *run,
        *_part(("Problem", printable(report["operator"])), own.problem),
    ]


def _part(heading: tuple[str, str], rows: Rows) -> LabelledRows:
    return [heading, *((f"  {label}", text) for label, text in rows if text)]


def _title(report: Report, quantity: str) -> tuple[str, str]:
    name = f"{printable(report['name'])}: " if report["name"] else ""
    sizes = " x ".join(map(number, report.get("elements", report["N"])))
    return "", f"{name}{quantity} on {sizes} {'elements' if 'elements' in report else 'nodes'}"


def _answer_rows(report: Report, own: Rows) -> LabelledRows:
    rows, answer = [], "the method `report` or the attribute `classical` gives it"
    if "classical" in report:
        answer = _noted(report["classical"], "by the classical solver")
    if "sampled" in report:
        value, low, high = (report["sampled"][key] for key in ("value", "low", "high"))
        note = "drawn from the simulated run, without noise"
        rows.append(("measured", f"infinite, {note}" if value is None else _noted(value, note)))
        if isinstance(value, list):
            rows += [("95% interval from", value_text(low)), ("to", value_text(high))]
        else:
            lower = "-infinity" if low is None else value_text(low)
            upper = "infinity" if high is None else value_text(high)
            rows.append(("95% interval", f"{lower} to {upper}"))
    if "simulated" in report:
        rows.append(("simulated", _noted(report["simulated"], "from the exact probability")))
    return _part(("Answer", answer), [*rows, *own])


def _noted(value: float | list[list[float]] | None, note: str) -> str:
    if value is None:
        return value_text(value)
    return f"{note}\n{value_text(value)}" if isinstance(value, list) else f"{value:.9g}   {note}"


def _whole_rows(
    report: Report, total: Report, gates: Report, scope: str, own: OwnRows
) -> LabelledRows:
    """`gates` is a report that states the gate set and the rotation model."""
    error = own.error or f"{100 * report['eps']:g}%"
    accuracy = f"to {error}, with {own.confidence}"
    if gates is not report and own.confidence == OwnRows().confidence:
        accuracy += " in each experiment"
    accuracy += own.proviso or ", beside the circuit's own error"
    precision = f"{total['precision']:.2g} for the rotations {scope}"
    if gates["gate_set"] == CLIFFORD_T and not total["rotations"]:
        precision += ", written as Clifford and T gates"
    if gates["rotation_model"] != ROSS_SELINGER:
        precision += f", by {gates['rotation_model']}"
    if not total["within_eps"]:
        precision += ", which is too coarse to guarantee eps"
    rows = [
        ("runs", number(total["runs"])),
        ("logical qubits", number(total["qubits"])),
        ("T count", _t_text(total)),
        ("precision", precision),
        *own.whole,
    ]
    return _part(("Whole estimate", accuracy), rows)


def _t_count(report: Report) -> int:
    """Return the T count of an experiment's circuit, at the precision of its whole estimate."""
    runs = 2 * report["iterates"] + 1
    model = find_rotation_model(report["rotation_model"])
    each = model.t_gates(1, report["total"]["precision"] / max(report["rotations"] / runs, 1))
    return int(report["t"] + report["rotations"] * each)


def _t_text(counts: Report) -> str:
    toffoli, rotations = number(counts["toffoli"]), number(counts["rotations"])
    return f"{number(counts['t_total'])}   ({toffoli} Toffoli gates and {rotations} rotations)"


def value_text(value: float | list[list[float]] | None) -> str:
    if value is None:
        return "not solved, since the grid is past the limit of the classical solver"
    if not isinstance(value, list):
        return f"{value:.9g}"
    noise = tolerances.POLYNOMIAL_BLOCK * np.abs(value).max()
    return "\n".join("".join(f"{x if abs(x) > noise else 0:<14.7g}" for x in row) for row in value)
