"""File formats: which one a name implies, and the header that a QASM file carries."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from blockir.backends.output import PathLike
from blockir.backends.qasm import as_comment
from blockir.ir.circuit import Circuit
from blockir.ir.errors import BlockirError, choose
from blockir.ir.grid import Grid

FORMATS = ("qasm3", "qasm2", "braket", "qpy", "cirq", "tket", "ir")
PHASES = ("gates", "gphase")
FRAMEWORK_OF = {"qpy": "qiskit", "cirq": "cirq", "tket": "tket"}

EXPERIMENT = "Homogenization written by blockir"
"""How a file opens that is run whole, and has no block."""

_ROLES = {
    "system": "carry the vector",
    "block": "start in |0>, and are projected on |0>",
    "work": "start in |0>, and return to it",
    "control": "switch the whole circuit",
}
_HEADER_CHARACTERS = 8192
_SELF_INVERSE = "the circuit is its own inverse"


def file_format(path: PathLike | None, given: str | None) -> str:
    """`x.qpy` and `x.cirq.json` name their format; any other `.json` is the IR."""
    if given is not None:
        return choose("format", given, FORMATS)
    suffixes = [suffix[1:] for suffix in Path(str(path or "").lower()).suffixes[-2:]]
    if suffixes[-1:] in (["json"], ["qasm"]):
        return next(
            (s for s in suffixes if s in FORMATS), "ir" if "json" in suffixes[-1] else "qasm3"
        )
    return next((s for s in suffixes[-1:] if s in FORMATS), "qasm3")


def header(facts: Mapping[str, Any], grid: Grid, circuit: Circuit) -> Iterator[str]:
    yield "Block encoding written by blockir: alpha times the block is the operator."
    yield f"operator: {facts['operator']}"
    for key in ("name", "method", "alpha"):
        if facts[key] is not None:
            yield f"{key}: {facts[key]}"
    if facts["transforms"]:
        yield f"transforms: {', '.join(facts['transforms'])}"
    for role, qubits in circuit.roles.items():
        if qubits:
            yield f"{role} qubits: {qubits[0]}..{qubits[-1]} ({_ROLES[role]})"
    spans = [(r.name, grid.wires(k)) for k, r in enumerate(grid.registers)]
    spans += [("design", list(grid.design_wires))] if grid.design_qubits else []
    yield f"registers, lowest bit first: {', '.join(f'{n} {w[0]}..{w[-1]}' for n, w in spans)}"
    if grid.padded_axes:
        yield f"nodes: {', '.join(map(str, grid.sizes))} (the block is zero beyond them)"
    if facts["hermitian"]:
        yield _SELF_INVERSE


def claims_in_header(text: str) -> tuple[range, bool] | None:
    """The work qubits that one of our files names, and whether it claims to be self-inverse."""
    start = text[:_HEADER_CHARACTERS]
    if f"// {EXPERIMENT}" in start:
        raise BlockirError(
            "the file is a homogenization, which has no block; write it as an IR file "
            "(-o run.json), and check that with  blockir verify run.json"
        )
    if "// Block encoding written by blockir" not in start:
        return None
    work = re.search(r"^// work qubits: (\d{1,6})\.\.(\d{1,6}) ", start, re.MULTILINE)
    qubits = range(int(work[1]), int(work[2]) + 1) if work else range(0)
    return qubits, f"\n// {_SELF_INVERSE}\n" in start


def differences_in_header(text: str, ours: Iterable[str]) -> list[str]:
    """Where one of our files was written for another problem, as a hint to why it fails."""
    own, notes = dict(as_comment(line).partition(": ")[::2] for line in ours), []
    theirs = dict(re.findall(r"^// ([a-z ]+): (.*)$", text[:_HEADER_CHARACTERS], re.MULTILINE))
    for key in ("operator", "transforms", "system qubits", "nodes"):
        found, wanted = (keys.get(key, "none").partition(" (carry")[0] for keys in (theirs, own))
        if found != wanted:
            notes.append(f"the file has {key} {as_comment(found)}, and the problem {wanted}")
    return notes
