"""`compile` and `load`."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from blockir.api.driver import Options, normalize
from blockir.api.encoding import Encoding, from_document
from blockir.api.saved import Origin
from blockir.api.subject import Subject
from blockir.backends.output import PathLike
from blockir.frontends import problem as problems
from blockir.frontends.operators.model import Model, TermModel
from blockir.frontends.operators.operator import Operator
from blockir.frontends.readers import files
from blockir.ir import limits, serialize, values
from blockir.ir.errors import BlockirError, brief, suggestion
from blockir.ir.lcu import LCU
from blockir.passes import Pass

Size = int | Sequence[int] | None
Loaded = Operator | LCU | Encoding
Problem = Loaded | Mapping[str, Any] | PathLike


def compile(
    problem: Problem,
    m: Size = None,
    *,
    N: Size = None,
    method: str | None = None,
    objective: str | None = None,
    uncompute: str | None = None,
    passes: Iterable[Pass] = (),
) -> Encoding:
    """Compile an operator to an exact block encoding.

    Args:
        problem: An operator, an LCU, a problem file's keys, or anything that `load` takes or gives.
        m: Qubits per axis: one number, or one for each axis. It replaces the problem's own size.
        N: Nodes per axis, in place of `m`.
        method: `auto` (the default), `reference`, `factored`, `element`, `flat` or `pauli`.
        objective: `cx` (the default) or `toffoli`, to minimize α times that count; `alpha`; or
            `qubits`.
        uncompute: `unitary` (the default), or `measure` to undo ANDs by measurement.
        passes: Functions from an LCU to an LCU, run after the built-in ones.
    """
    problem = resolve(problem)
    given = {"method": method, "objective": objective, "uncompute": uncompute}
    changes = {name: value for name, value in given.items() if value is not None}
    if isinstance(problem, Encoding):
        _require_size(problem.lcu, m, N)
        if not changes and not passes:
            return problem
        old = problem._subject
        *_, (_, lcu) = normalize(old.lcu, passes)
        options = Options(**asdict(old.options) | changes)
        subject = Subject(old.name, old.description, old.model, lcu, options, old.saved_phases)
        return Encoding(subject, Origin.of(subject.recipe), problem._steps, problem._controls)
    options = Options(**changes)
    model, lowered = lower(problem, m, N)
    *_, (_, lcu) = normalize(lowered, passes)
    if isinstance(problem, LCU):
        subject = Subject(None, f"LCU on {lcu.grid}", model, lcu, options)
    else:
        description = repr(problem._with(name=None, m=None, N=None))
        subject = Subject(problem.name, description, model, lcu, options)
    return Encoding(subject, Origin.of(subject.recipe))


def resolve(problem: Problem) -> Loaded:
    if isinstance(problem, str | os.PathLike):
        return load(problem)
    if isinstance(problem, Mapping):
        return problems.from_keys(dict(problem))
    if not isinstance(problem, Loaded):
        raise BlockirError(
            f"{brief(problem)} is not an operator, an LCU or a problem file; wrap an assembled "
            "matrix in blockir.Matrix"
        )
    return problem


def lower(problem: Operator | LCU, m: Size, N: Size) -> tuple[Model, LCU]:
    if isinstance(problem, LCU):
        _require_size(problem, m, N)
        return TermModel(problem), problem
    model = problem._model(m, N)
    return model, model.lower()


def _require_size(lcu: LCU, m: Size, N: Size) -> None:
    widths = tuple(axis.width for axis in lcu.grid.axes)
    if Operator(m=m, N=N)._widths(lcu.grid.dim) not in (None, widths):
        raise BlockirError(f"m: an LCU or IR file has its size fixed ({lcu.grid}); leave m out")


def load(source: PathLike) -> Loaded:
    """A built-in problem or a problem file as an operator; an IR file as what was saved in it."""
    return load_with(source, ())


def load_with(source: PathLike, settings: Sequence[str]) -> Loaded:
    """`load`, with KEY=VALUE settings that replace the problem's own."""
    path = values.path(source)
    keys = problems.built_in(path)
    if keys is not None:
        problems.override(keys, settings)
        return problems.from_keys(keys)
    if not os.path.lexists(path) and not Path(path).suffix:
        hint = suggestion(path, problems.BUILT_IN)
        raise BlockirError(f"no file or built-in problem is named {brief(path)}: {hint}")
    with files.reading(path, limits.IR_BYTES) as file:
        limit = limits.IR_BYTES if _may_be_ir(file) else limits.PROBLEM_BYTES
        text = files.read_text(file, limit)
        if re.search(r"^OPENQASM \d", text[:4096], re.MULTILINE):
            raise BlockirError("is a circuit; check it with  blockir verify PROBLEM --qasm FILE")
        keys = problems.parse(text, file.suffix)
        if keys.get("format") == serialize.FORMAT:
            if settings:
                raise BlockirError("--set changes a problem file, and this is an IR file")
            return _open_ir(keys)
        limits.PROBLEM_BYTES.check(file.stat().st_size)
        keys = problems.anchor(keys, file.parent)
        problems.override(keys, settings)
        return problems.from_keys(keys)


def _may_be_ir(file: Path) -> bool:
    """A pipe cannot be read twice, so only a regular file is looked into."""
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        start = stream.read(256).replace(b"\0", b"")
    return b"{" in start and any(key in start for key in (b'"format"', b'"circuit"', b'"lcu"'))


def _open_ir(keys: dict[str, Any]) -> LCU | Encoding:
    with serialize.malformed():
        parts = serialize.open_document(keys)
        if "encoding" in parts:
            return from_document(parts)
        if "lcu" not in parts:
            raise BlockirError("holds a circuit and no operator; open it with blockir.ir.from_json")
        return serialize.load_lcu(parts["lcu"])
