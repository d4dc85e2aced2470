"""`load`: open a built-in problem, a problem file or an IR file."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from blockir.backends.files.output import PathLike
from blockir.base import inputs, limits, values
from blockir.base.errors import BlockirError, brief, suggestion
from blockir.experiments.kinds import KINDS, WHOLE_ESTIMATE
from blockir.frontends import problem as problems
from blockir.frontends.operators.operator import Operator
from blockir.ir import serialize
from blockir.ir.expressions.nodes import Expression
from blockir.readers import files
from blockir.readers.keys import Keys, parse_keys
from blockir.results.base import CompiledResult, from_document
from blockir.results.encoding import Encoding

if TYPE_CHECKING:
    from blockir.experiments.common.experiment import Experiment
    from blockir.experiments.common.phase_estimation import PhaseEstimation
    from blockir.experiments.compliance.result import Compliance
    from blockir.experiments.homogenization.result import Homogenization
    from blockir.experiments.modes.result import Modes

T = TypeVar("T")
Loaded: TypeAlias = (
    "Operator | Expression | Encoding | Homogenization | Compliance | Modes | PhaseEstimation"
)
Problem: TypeAlias = "Loaded | Experiment[Any, Any] | Mapping[str, Any] | PathLike"


def load(source: PathLike) -> Loaded:
    """Open a built-in problem, a problem file or an IR file.

    Parameters
    ----------
    source : str or path
        A name from `blockir list`, or the path of a TOML or JSON file.

    Returns
    -------
    Operator, Encoding, Homogenization, Compliance, Modes, PhaseEstimation or Expression
        The operator of a problem, or whatever was saved in an IR file.

    Raises
    ------
    BlockirError
        If the file cannot be read, or one of its keys is invalid.

    Examples
    --------
    >>> import blockir
    >>> blockir.load("poisson2d-2phase").conductivity
    (1.0, 3.0)
    """
    return load_with(source, ())


def resolve(problem: Problem) -> "Loaded | Experiment[Any, Any]":
    """Return the object for any form in which a user may give a problem."""
    if isinstance(problem, str | os.PathLike):
        return load(problem)
    if isinstance(problem, Mapping):
        return problems.from_keys(dict(problem))
    if not isinstance(problem, Operator | Expression | CompiledResult):
        raise BlockirError(
            f"{brief(problem)} is not an operator, an LCU or a problem file; wrap an assembled "
            "matrix in blockir.Matrix"
        )
    return problem


def load_with(source: PathLike, settings: Sequence[str]) -> Loaded:
    """Like `load`, with KEY=VALUE settings that replace the problem's own."""

    def build(keys: Keys) -> Operator:
        problems.override(keys, settings)
        return problems.from_keys(keys)

    return open_problem(source, build, has_settings=bool(settings))


def open_problem(
    source: PathLike, build: Callable[[Keys], T], has_settings: bool = False
) -> "T | Loaded":
    """Return what `build` makes of the keys of a problem, or else the content of an IR file."""
    path = values.path(source)
    keys = problems.built_in(path)
    if keys is not None:
        return build(keys)
    if not os.path.lexists(path) and not Path(path).suffix:
        hint = suggestion(path, problems.BUILT_IN)
        raise BlockirError(f"no file or built-in problem is named {brief(path)}: {hint}")
    with files.reading(path, limits.IR_BYTES) as file:
        limit = limits.IR_BYTES if _may_be_ir(file) else limits.PROBLEM_BYTES
        text = files.read_text(file, limit)
        if re.search(r"^OPENQASM \d", text[:4096], re.MULTILINE):
            raise BlockirError("is a circuit; check it with  blockir verify PROBLEM --qasm FILE")
        keys = parse_keys(text, file.suffix)
        if keys.get("format") == serialize.FORMAT:
            if has_settings:
                raise BlockirError("--set changes a problem file, and this is an IR file")
            inputs.release(file)
            return _open_ir(keys)
        limits.PROBLEM_BYTES.check(file.stat().st_size)
        return build(problems.anchor(keys, file.parent))


def _may_be_ir(file: Path) -> bool:
    """Only a regular file is inspected, since a pipe cannot be read twice."""
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        start = stream.read(256).replace(b"\0", b"")
    return b"{" in start and any(key in start for key in (b'"format"', b'"circuit"', b'"lcu"'))


def _open_ir(keys: dict[str, Any]) -> Loaded:
    with serialize.malformed():
        parts = serialize.open_document(keys)
        if "encoding" in parts:
            return from_document(Encoding, parts)
        for kind in (*KINDS, WHOLE_ESTIMATE):
            if kind.tag in parts:
                experiment: Loaded = from_document(kind.result_type(), parts)
                return experiment
        if not serialize.has_operator(parts):
            raise BlockirError("holds a circuit and no operator; open it with blockir.ir.from_json")
        return serialize.load_operator(parts)
