"""`compile`: from an operator to a block encoding."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict
from typing import Any

from blockir.api.load import Problem, resolve
from blockir.base import limits, values
from blockir.base.choices import MethodName, ObjectiveName, Uncompute
from blockir.base.errors import BlockirError, brief, choose
from blockir.compiler.driver import Compiler
from blockir.compiler.expansion import apply_passes
from blockir.compiler.options import Options
from blockir.compiler.stages import UserPass
from blockir.frontends.operators.operator import Operator, at_size, describe, model_of, sizes_of
from blockir.ir.expressions.chains import Chain
from blockir.ir.expressions.lcu import LCU
from blockir.ir.expressions.nodes import Adjoint, Expression, Sum
from blockir.passes import Pass
from blockir.results.encoding import AppliedState, Encoding, encode, ingredients
from blockir.results.files.encoding_file import Label

Size = int | Sequence[int] | None
TRANSFORMS = ("controlled", "adjoint", "walk")


def compile(
    problem: Problem,
    m: Size = None,
    *,
    N: Size = None,
    elements: Size | str = None,
    method: MethodName | None = None,
    objective: ObjectiveName | None = None,
    uncompute: Uncompute | None = None,
    passes: Iterable[Pass] = (),
    max_qubits: int | None = None,
    circuit_passes: Iterable[UserPass] = (),
) -> Encoding:
    """Compile an operator to an exact block encoding.

    Parameters
    ----------
    problem : Operator, Expression, Encoding, dict, str or path
        An operator, an expression of `blockir.ir`, the keys of a problem file, or anything that
        `load` takes. An encoding is compiled again if other options are given.
    m : int or sequence of int, optional
        Qubits per axis: one number, or one for each axis. It replaces the problem's own size.
    N : int or sequence of int, optional
        Nodes per axis, in place of `m`. It may be any whole number from 2.
    elements : int, sequence of int or "pixels", optional
        Elements per axis from end to end, in place of `m`.
    method : str, optional
        `auto` (the default) keeps the cheapest circuit. The others are `reference`, `factored`,
        `element`, `flat`, `pauli`, and `composed`, which joins the circuits of the operands of a
        sum or a product.
    objective : str, optional
        `cx` (the default), `toffoli`, `depth` or `t` minimizes α times that count. `alpha` and
        `qubits` minimize those alone. It has no effect on the method `reference`.
    uncompute : {"unitary", "measure"}, optional
        How ANDs are uncomputed. Measurement saves their T gates, but needs feed-forward.
    passes : iterable of callable
        Functions from an LCU to an LCU. They run after the built-in LCU passes.
    max_qubits : int, optional
        The most qubits that the circuit, and any transform of it, may have.
    circuit_passes : iterable of callable
        Functions from an `ir.Circuit` to one with the same block. They run on the whole circuit,
        after the built-in circuit passes and before ANDs are turned into measurements. Transforms
        of the encoding run them again. An IR file or a pickle does not hold them, and writing one
        gives a warning.

    Returns
    -------
    Encoding
        A circuit whose block, times α, is the operator.

    Raises
    ------
    BlockirError
        If the problem or an option is invalid, the method does not apply, or no circuit fits in
        `max_qubits`.

    Examples
    --------
    >>> encoding = compile("poisson2d-2phase", m=8)
    >>> encoding.method, round(encoding.alpha, 9), encoding.system_qubits
    ('element', 12.0, 16)
    """
    problem = resolve(problem)
    if not isinstance(problem, Operator | Expression | Encoding):
        raise BlockirError(
            "an experiment is no block encoding; give it to `blockir verify`, or to the command "
            "that made it: `blockir homogenize`, `blockir solve` or `blockir modes`"
        )
    given: dict[str, Any] = {
        "method": method,
        "objective": objective,
        "uncompute": uncompute,
        "max_qubits": max_qubits,
    }
    changes = {name: value for name, value in given.items() if value is not None}
    own_passes, on_circuit = _listed("passes", passes), _listed("circuit_passes", circuit_passes)
    if isinstance(problem, Encoding):
        _require_size(problem.expression, m, N, elements)
        if not (changes or own_passes or on_circuit):
            return problem
        chain, label, compiler = ingredients(problem)
        on_circuit = on_circuit or compiler.circuit_passes
        node = chain.over(chain.base)  # The transforms follow whatever α the new circuit has.
        options = Options(**asdict(compiler.options) | changes)
    else:
        options, node = Options(**changes), lower(problem, m, N, elements)
        if isinstance(problem, Operator):
            label = Label(
                problem.name,
                describe(problem, m, N, elements),
                node,
                at_size(problem, m, N, elements),
            )
        else:
            kind = "LCU" if isinstance(Chain.of(node).base, LCU) else "expression"
            label = Label(None, f"{kind} on {node.grid}", node)
    if own_passes:
        node = apply_passes(node, own_passes)
    return encode(
        node, label, Compiler(options, on_circuit), from_zero=isinstance(problem, AppliedState)
    )


def _listed(name: str, passes: object) -> tuple[Any, ...]:
    if not (callable(passes) or isinstance(passes, Iterable)):
        raise BlockirError(f"{name}: must be a list of functions, not {brief(passes)}")
    return (passes,) if callable(passes) else tuple(passes)


def transformed(
    encoding: Encoding, names: Iterable[str], inverse: object = None, kappa: object = None
) -> Encoding:
    """Invert to the accuracy `inverse`, if it is given, and then apply each of `TRANSFORMS`."""
    if inverse is not None:
        condition = None if kappa is None else values.named("kappa", values.real, kappa)
        encoding = encoding.inverse(values.named("eps", values.real, inverse), condition)
    elif kappa is not None:
        raise BlockirError("--kappa goes with --inverse EPS")
    for name in names:
        encoding = getattr(encoding, choose("transform", name, TRANSFORMS))()
    return encoding


def compile_transformed(
    problem: Problem,
    transform: Callable[[Encoding], Encoding],
    max_qubits: int | None,
    **options: Any,  # noqa: ANN401
) -> Encoding:
    """Compile and transform. Under a budget, select the method for the transformed circuit."""
    if max_qubits is None:
        return transform(compile(problem, **options))
    unbounded = transform(compile(problem, max_qubits=limits.QUBITS.most, **options))
    return compile(unbounded, max_qubits=max_qubits)


def lower(problem: Operator | Expression, m: Size, N: Size, elements: Size | str) -> Expression:
    if isinstance(problem, Expression):
        _require_size(problem, m, N, elements)
        return problem
    node = model_of(problem, m, N, elements)
    # An operator's own adjoint is part of the operator, and no transform of its encoding.
    return Sum([node]) if isinstance(node, Adjoint) else node


def _require_size(node: Expression, m: Size, N: Size, elements: Size | str) -> None:
    sizes = sizes_of(Operator(m=m, N=N), node.grid.dim)
    if elements is not None or sizes not in (None, node.grid.sizes):
        raise BlockirError(
            f"an LCU or IR file has its size fixed ({node.grid}); leave m, N and elements out"
        )
