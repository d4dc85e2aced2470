"""`expectation`: the experiment that reads one matrix element of an encoded operator."""

from blockir.api.state import State, prepared
from blockir.base import values
from blockir.base.errors import BlockirError, brief
from blockir.compiler.driver import Compiler
from blockir.experiments.expectation.hadamard_test import HadamardTest
from blockir.experiments.expectation.result import Expectation, ExpectationRequest, Overlap
from blockir.ir.expressions.nodes import Adjoint, Product, require_operand
from blockir.ir.expressions.series import SMALLEST_EPS
from blockir.results.base import built, provenance
from blockir.results.encoding import Encoding, as_operand


def expectation(
    encoding: Encoding, state: State, other: State | None = None, eps: float = 1e-3
) -> Expectation:
    """Build the experiment that finds the real part of ⟨other|K|state⟩.

    Parameters
    ----------
    encoding : Encoding
        The operator K. It need not be Hermitian. For the imaginary part, give `-1j * encoding`.
    state : State
        The state on the right.
    other : State, optional
        The state on the left. The default is `state`.
    eps : float
        The absolute error of the read-out. The runs grow as α / eps. The error of a `function`
        and that of the states come on top.

    Returns
    -------
    Expectation
        One run, with its whole estimate and its report.

    Raises
    ------
    BlockirError
        If a state does not fit the encoding, or the encoding is controlled or is itself a state.

    Examples
    --------
    >>> import blockir
    >>> stiffness = blockir.compile("poisson1d", m=3)
    >>> run = blockir.expectation(stiffness, blockir.State([lambda x: x < 0.5]), eps=0.01)
    >>> round(run.classical, 6), run.total["runs"] > 1000
    (0.5, True)
    """
    if not isinstance(encoding, Encoding):
        raise BlockirError(f"encoding: must be a result of compile, not {brief(encoding)}")
    smallest = SMALLEST_EPS * encoding.alpha
    parse = values.bounded(values.real, lambda x: x >= smallest, f"at least {smallest:.3g}")
    eps = values.named("eps", parse, eps)
    operand = as_operand(encoding)
    require_operand(operand.node)
    states = {"state": state, "other": state if other is None else other}
    for name, each in states.items():
        if not isinstance(each, State):
            raise BlockirError(f"{name}: must be a blockir.State, not {brief(each)}")
    part = operand.compiler.operand(operand.node)
    left = right = prepared(state, operand)
    operands = [part.node, right.node]
    if states["other"] is not state:
        left = prepared(states["other"], operand)
        operands = [Product([Adjoint(left.node), *operands])]
    compiler = Compiler.knowing(operand.compiler.options, [part], operand.compiler.circuit_passes)
    root = compiler.compile(HadamardTest(operands, unit=part.alpha)).node
    assert isinstance(root, HadamardTest)
    request = ExpectationRequest(
        name=operand.label.name,
        operator=f"<{states['other']!r}| {operand.title} |{state!r}>",
        eps=eps,
        scale=2 * part.alpha,
        state_error=(left.error + right.error) * part.alpha or None,
    )
    run = Expectation(root, compiler, request, Overlap(root))
    precision = provenance(encoding).precision
    return run.to_clifford_t(precision) if precision else built(run)
