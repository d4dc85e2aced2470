"""Reports as labelled rows, for a terminal and for a notebook."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from blockir.backends.clifford_t import CLIFFORD_T
from blockir.backends.costs.resources import ROSS_SELINGER

LabelledRows = list[tuple[str, str]]
OUTLINE_NOTE = "it has no gates; its counts rest on a bound, and may be a little too high"


def printable(text: str) -> str:
    """A user's text without the characters that a terminal would obey."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def number(value: float) -> str:
    if isinstance(value, int):
        return f"{value:,}" if value < 10**15 else f"{value:.4g}" if value < 1e300 else "over 1e300"
    return f"{value:,.6g}"


def formula_rows(report: Mapping[str, Any]) -> LabelledRows:
    names = {"toffoli": "Toffoli", "cx": "CX", "t": "T"}
    return [
        (
            f"{names.get(key, key)}(m)",
            f"{found['formula']}   for m >= {found['valid_from']}"
            if found
            else "no polynomial found",
        )
        for key, found in report.get("formulas", {}).items()
    ]


def encoding_rows(report: Mapping[str, Any]) -> LabelledRows:
    roles = {role: len(report[f"{role}_qubits"]) for role in ("block", "work", "control")}
    qubits = [f"{report['system_qubits']} system", *(f"{n} {r}" for r, n in roles.items() if n)]
    rows = [
        ("name", printable(report["name"] or "")),
        ("operator", printable(report["operator"])),
        ("grid", _grid_text(report)),
        *(_phase_row(phase, report["volume_fraction_exact"]) for phase in report["phases"]),
        *field_rows(report),
        ("terms", number(report["terms"]) if report["terms"] else ""),
        ("method", f"{report['method']} (objective {report['objective']})"),
        ("transforms", ", ".join(report["transforms"])),
        ("alpha", f"{report['alpha']:.12g}"),
        ("success", _success_text(report)),
        ("self-inverse", "yes" if report["hermitian"] else "no"),
        ("qubits", f"{report['qubits']:,} ({', '.join(qubits)})"),
        *count_rows(report),
        ("note", OUTLINE_NOTE if report.get("estimated") else ""),
        ("alpha x CX", number(report["alpha"] * report["cx"])),
        *machine_rows(report),
    ]
    return [(label, text) for label, text in rows if text]


def _success_text(report: Mapping[str, Any]) -> str:
    if "success_probability" not in report:
        return ""
    found = report["success_probability"]
    return "too costly to compute" if found is None else f"probability {found:.6g}, from |0...0>"


def _grid_text(report: Mapping[str, Any]) -> str:
    widths, design_qubits = report["m"], report.get("design_qubits")
    text = f"m = {', '.join(map(str, widths))}"
    if any(nodes & (nodes - 1) for nodes in report.get("N", ())):
        text = f"N = {', '.join(map(str, report['N']))}, padded to {text}"
    if design_qubits:
        count = len(design_qubits)
        return f"{text}; {number(report['dofs'] >> count)} dofs for each of 2^{count} designs"
    return f"{text}; {number(report['dofs'])} dofs"


def field_rows(report: Mapping[str, Any]) -> LabelledRows:
    error, relative = report["field_error"], report["field_relative_error"]
    rows = []
    if error is not None:
        text = f"{error:.3g} at most, from quantizing"
        if relative is not None:
            text += f"; a material value changes by at most {100 * relative:.3g}%"
        rows.append(("field error", text))
    if (moved := report.get("shape_error")) is not None:
        text = f"rounding the formula changes the phase of about {100 * moved:.2g}% of the elements"
        rows.append(
            ("shape error", text if moved else "no element was found that rounding changes")
        )
    return rows


def _phase_row(phase: Mapping[str, Any], exact: bool) -> tuple[str, str]:
    text = f"volume fraction {phase['volume_fraction']:.8g}" + ("" if exact else " (sampled)")
    source = f", from {printable(phase['pixels'])}" if phase["pixels"] else ""
    return f"phase {phase['phase']}", text + source


def count_rows(report: Mapping[str, Any]) -> LabelledRows:
    total = f"{number(report['t_total'])} with the rotations at precision {report['precision']:g}"
    if report["rotation_model"] != ROSS_SELINGER:
        total += f", by {report['rotation_model']}"
    if report.get("gate_set") == CLIFFORD_T:
        total = f"a Clifford+T circuit at precision {report['precision']:g}"
    rows = [
        ("Toffoli", number(report["toffoli"])),
        ("CX", number(report["cx"])),
        ("T", f"{number(report['t'])} ({total})"),
        ("rotations", number(report["rotations"])),
    ]
    if report["measurements"]:
        rows.append(("measurements", number(report["measurements"])))
    return [*rows, ("depth", number(report["depth"]))]


def machine_rows(report: Mapping[str, Any]) -> LabelledRows:
    if "physical" not in report:
        return []
    from blockir.backends.costs.physical import duration

    cost = report["physical"]
    failure = f"error correction fails with a probability of {cost['error']:.2g}"
    assumptions = (textwrap.fill(printable(sentence), 76) for sentence in cost["assumptions"])
    return [
        ("Machine", f"a surface code of distance {cost['code_distance']}"),
        ("  physical qubits", number(cost["qubits"])),
        ("  running time", f"{duration(cost['seconds'])} ({failure})"),
        ("  assumptions", "\n".join(assumptions)),
    ]


def as_lines(rows: Sequence[tuple[str, str]], columns: int | None = None) -> Iterator[str]:
    """Yield labels beside their texts, which wrap at `columns`. A row with no label is a title."""
    indent = max(len(label) for label, _ in rows) + 2
    for label, text in rows:
        if not label:
            yield from (text, "")
            continue
        lines = text.splitlines() or [""]
        if columns:
            room = max(columns - indent, 20)
            lines = [piece for line in lines for piece in textwrap.wrap(line, room) or [""]]
        for k, line in enumerate(lines):
            yield f"{'' if k else label:<{indent}}{line}".rstrip()


def as_text(rows: Sequence[tuple[str, str]], title: str) -> str:
    return "\n".join([title, *(f"  {line}".rstrip() for line in as_lines(rows))])


def as_html(rows: Sequence[tuple[str, str]], title: str) -> str:
    import html

    cell = '<{0} style="text-align:left;white-space:pre-wrap">{1}</{0}>'.format
    body = (f"<tr>{cell('th', label)}{cell('td', html.escape(text))}</tr>" for label, text in rows)
    return f"<table><caption>{title}</caption>{''.join(body)}</table>"
