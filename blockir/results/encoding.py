"""The result of `compile`."""

import importlib
import numbers
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self, cast

from blockir.backends.costs.resources import ROSS_SELINGER
from blockir.backends.files.output import PathLike
from blockir.backends.qasm import qasm_header
from blockir.base import limits, values
from blockir.base.arrays import Array, format_number
from blockir.base.choices import RotationModelName
from blockir.base.errors import BlockirError, brief
from blockir.compiler.compiled_node import CompiledNode
from blockir.compiler.driver import Compiler
from blockir.compiler.options import COMPOSED
from blockir.frontends.operators.rows import unpadded_rows
from blockir.ir.circuits.program import Program
from blockir.ir.expressions.chains import Chain
from blockir.ir.expressions.function import evolution
from blockir.ir.expressions.lcu import LCU, Term
from blockir.ir.expressions.nodes import (
    Adjoint,
    Controlled,
    Expression,
    Product,
    Sum,
)
from blockir.ir.expressions.polynomials import Inverse, Polynomial, Walk
from blockir.ir.expressions.series import accuracy
from blockir.results.base import CompiledResult, built
from blockir.results.display import summary
from blockir.results.files.encoding_file import (
    NO_HISTORY,
    History,
    Label,
    Origin,
    Saved,
    dump_encoding,
    load_encoding,
)
from blockir.results.files.lost_passes import warn_of_lost_passes
from blockir.results.joining import Operand, joined

if TYPE_CHECKING:
    from blockir.algorithms.inverse import Estimate
    from blockir.algorithms.spectrum import SingularValueBound
    from blockir.backends.costs.hardware import Hardware
    from blockir.verify.claim import Verification
    from blockir.verify.time_limit import TimeLimit


@dataclass(frozen=True, eq=False, repr=False)
class Encoding(CompiledResult):
    """A block encoding: a circuit whose block, times `alpha`, is an operator.

    The block is the circuit's action on the system qubits, with all other qubits in `|0>` before
    and after. `compile` and `load` return encodings. `a + b`, `a - b`, `a @ b` and `2 * a` encode
    the sum, the difference, the product and the multiple.

    Examples
    --------
    >>> import blockir
    >>> second_difference = blockir.compile("poisson1d", m=10)
    >>> second_difference.alpha, (second_difference @ second_difference).alpha
    (4.0, 16.0)
    """

    _label: Label
    _origin: Origin
    _history: History

    _from_zero: ClassVar[bool] = False
    __array_ufunc__ = None

    @classmethod
    def _from_document(cls, document: dict[str, Any]) -> Self:
        saved = load_encoding(document)
        parts = saved.expression, Compiler(saved.options), saved.label, saved.origin, saved.history
        kind: Any = AppliedState if saved.starts_from_zero else cls
        return cast(Self, kind(*parts, _saved=saved.circuit, _approximation=saved.approximation))

    @cached_property
    def _chain(self) -> Chain:
        return Chain.of(self._expression)

    @cached_property
    def _compiled(self) -> CompiledNode:
        """A file holds one circuit. To build others on it, its operator is compiled again."""
        if self._saved:
            from blockir.results.files.recompile import recompile

            base = self._chain.base
            self._compiler.remember(
                base, recompile(base, self._options, self._origin, self._history)
            )
        return self._compiler.compile(self._expression, self._from_zero)

    @property
    def alpha(self) -> float:
        """The subnormalization: the operator is α times the block."""
        if isinstance(self._expression, Controlled):
            return self._expression.known_unit
        return self._chain.alpha(self._origin.alpha)

    @property
    def lcu(self) -> LCU:
        """The merged LCU of the operator, before any transform."""
        return self._compiler.lcus.expand(self._chain.base)

    @property
    def _lcu_if_any(self) -> LCU | None:
        """The merged LCU, or None if there is none within the limit on terms."""
        base, lcus = self._chain.base, self._compiler.lcus
        if not base.expandable or (
            self.method == COMPOSED and lcus.unmerged_terms(base) > limits.TERMS.most
        ):
            return None
        try:
            return self.lcu
        except limits.LimitError:
            return None

    @property
    def method(self) -> str:
        """The method that built the circuit. It is never `auto`."""
        return self._origin.method

    @property
    def hermitian(self) -> bool:
        """Whether the circuit is its own inverse, given clean work qubits."""
        if self._approximation and self._approximation.rotations:
            return False
        is_square = self._expression.source.is_whole and self._expression.target.is_whole
        return self._origin.hermitian and is_square and not self._chain.polynomials

    @property
    def system_qubits(self) -> int:
        """The number of system qubits. They are the lowest qubits."""
        return self._outline.system

    @property
    def block_qubits(self) -> list[int]:
        """The ancillas that start in `|0>` and are projected on `|0>`."""
        return list(self._outline.roles["block"])

    @property
    def work_qubits(self) -> list[int]:
        """The ancillas that start in `|0>` and return to `|0>`."""
        return list(self._outline.roles["work"])

    @property
    def control_qubits(self) -> list[int]:
        """The qubits that control the whole circuit. Read them here, since their indices vary."""
        return list(self._outline.roles["control"])

    @property
    def design_qubits(self) -> list[int]:
        """The system qubits that hold a `Design`, one for each pixel, x fastest."""
        return list(self._expression.grid.design_wires)

    @property
    def rows(self) -> list[int]:
        """The rows of the block that are not padding, in the order of the unpadded matrix.

        Examples
        --------
        >>> import blockir
        >>> blockir.compile("poisson2d", N=3).rows
        [0, 1, 2, 4, 5, 6, 8, 9, 10]
        """
        return unpadded_rows(self._expression)

    def _facts(self) -> dict[str, Any]:
        chain = self._chain
        return {
            "name": self._label.name,
            "operator": self._label.description,
            **self._grid_and_options(),
            "dofs": self._expression.grid.dofs,
            "method": self.method,
            "transforms": [*(step.label for step in chain.steps), *["controlled"] * chain.controls],
            "alpha": self.alpha,
            "hermitian": self.hermitian,
        }

    def report(
        self,
        precision: float | None = None,
        *,
        rotation_model: RotationModelName = ROSS_SELINGER,
        hardware: "Hardware | None" = None,
    ) -> dict[str, Any]:
        """Return the report that `blockir compile --json` prints.

        Parameters
        ----------
        precision : float, optional
            The error of all rotations together, for the key `t_total`. The default is 1e-10.
        rotation_model : {"ross-selinger", "mixed-fallback"}
            The cost of a rotation, as in `Resources.t_total`.
        hardware : str or path, optional
            A machine, as in `physical`. The report then has the key `physical`.

        Returns
        -------
        dict
            The operator, the options, α, the roles of the qubits and the gate counts.

        Examples
        --------
        >>> import blockir
        >>> report = blockir.compile("poisson1d", m=3).report()
        >>> report["alpha"], report["terms"]
        (4.0, 3)
        """
        roles = ("system_qubits", "block_qubits", "work_qubits", "control_qubits", "design_qubits")
        lcu = self._lcu_if_any
        return {
            **self._facts(),
            "terms": None if lcu is None else len(lcu),
            **self._counts(precision, rotation_model),
            **{role: getattr(self, role) for role in roles},
            **self._label.phases,
            **self._physical_report(hardware, precision, rotation_model),
        }

    @property
    def _name(self) -> str | None:
        return self._label.name

    def _summary(self, report: Mapping[str, Any] | None = None) -> summary.LabelledRows:
        return summary.encoding_rows(report or self.report())

    def _verify_rewritten(
        self, program: Program, tolerance: float, clock: "TimeLimit"
    ) -> "Verification":
        from blockir.verify.check import check
        from blockir.verify.encodings import claim_of

        claim = claim_of(self._chain, self.alpha, tolerance + (self._precision or 0))
        return check(program, replace(claim, padded=not self._from_zero), clock=clock)

    def _header(self) -> Iterator[str]:
        facts = self._facts() | {qasm_header.PRECISION: self._precision}
        yield from qasm_header.header(facts, self._expression.grid, self.circuit)

    def _document(self) -> str:
        warn_of_lost_passes(self._expression, self._compiler.circuit_passes)
        stored = self._chain.base if self.method == COMPOSED else self.lcu
        expression = self._chain.over(stored, self._origin.alpha)
        history = self._history._replace(softest=())
        if stored.oracles or stored.children:  # Without oracles, an LCU bounds its own spectrum.
            from blockir.algorithms.spectrum import softest

            if uniform := softest(self._chain.base, self._history.softest):
                history = history._replace(softest=((stored, uniform),))
        saved = Saved(
            expression,
            self._label,
            self._options,
            self._origin,
            self._exact_circuit,
            history,
            self._approximation,
            self._from_zero,
        )
        return dump_encoding(saved)

    def _for_tool(self, tool: str) -> Any:  # noqa: ANN401
        """Importing a tool takes seconds, so its adapter is imported on first use."""
        from blockir.backends.frameworks.adapter_input import AdapterInput

        backend = importlib.import_module(f"blockir.backends.frameworks.to_{tool}")
        return backend.convert(
            AdapterInput(self.circuit, self.alpha, self.hermitian, self._precision or 0.0)
        )

    def to_pennylane(self) -> Any:  # noqa: ANN401
        """Convert the encoding to one PennyLane operator.

        Qubit i is wire n - 1 - i, so the block is the top left corner of the matrix. `qml.QSVT`
        takes it between the projectors `qml.PCPhase(angle, dim=2**system_qubits,
        wires=range(qubits))`.

        Returns
        -------
        pennylane.operation.Operator
            An operator on the wires 0 to n - 1.

        Examples
        --------
        >>> import blockir
        >>> len(blockir.compile("poisson1d", m=3).to_pennylane().wires)
        6
        """
        return self._for_tool("pennylane")

    def to_qualtran(self) -> Any:  # noqa: ANN401
        """Convert the encoding to a Qualtran bloq. This needs the extra `qualtran`.

        Returns
        -------
        qualtran.bloqs.block_encoding.BlockEncoding
            A bloq whose `ancilla` register holds the block qubits.

        Examples
        --------
        >>> import blockir
        >>> blockir.compile("poisson1d", m=3).to_qualtran().alpha  # doctest: +SKIP
        4.0
        """
        return self._for_tool("qualtran")

    def to_qrisp(self) -> Any:  # noqa: ANN401
        """Convert the encoding to a Qrisp block encoding. This needs the extra `qrisp`.

        Returns
        -------
        qrisp.block_encodings.BlockEncoding
            An encoding with one operand, a variable of `system_qubits` qubits.

        Examples
        --------
        >>> import blockir
        >>> blockir.compile("poisson1d", m=3).to_qrisp().alpha  # doctest: +SKIP
        4.0
        """
        return self._for_tool("qrisp")

    def verify(
        self,
        columns: int | Sequence[int] | None = None,
        *,
        qasm: PathLike | None = None,
        alpha: float | None = None,
        tolerance: float | None = None,
        allow_phase: bool = False,
        system_qubits: str | Sequence[int] | None = None,
        time_limit: float | None = None,
        require_all: bool = False,
    ) -> "Verification":
        """Compare every column of the circuit's block with a direct assembly of the operator.

        What cannot be checked whole in the time limit is checked part by part or sampled, and the
        result says so. A Clifford+T circuit or file is checked to its precision.

        Parameters
        ----------
        columns : int or sequence of int, optional
            Simulate only a sample of the columns: how many, or which.
        qasm : path or str, optional
            A QASM file, or its text, to check in place of this circuit.
        alpha : float, optional
            The subnormalization to check against. The default is this encoding's.
        tolerance : float, optional
            The error allowed in an entry of the block.
        allow_phase : bool
            Whether a block that is off by a global phase passes.
        system_qubits : str or sequence of int, optional
            The system qubits of `qasm`, lowest bit first, if they are not 0, 1, ...
        time_limit : float, optional
            In seconds. The default is 60.
        require_all : bool
            Whether a result that was only sampled fails.

        Returns
        -------
        Verification
            The result, which is true if the circuit passed.

        Raises
        ------
        BlockirError
            If an argument is invalid, or the QASM file cannot be read.

        Examples
        --------
        >>> import blockir
        >>> blockir.compile("poisson1d", m=4).verify(require_all=True).complete
        True
        """
        from blockir.verify.claim import requiring_all
        from blockir.verify.encodings import Subject, verify_encoding

        materials = self._label.materials
        subject = Subject(
            chain=self._chain,
            alpha=self.alpha,
            hermitian=self.hermitian,
            circuit=self._exact_circuit,
            approximation=self._approximation,
            origin=(self._origin.alpha, self._origin.hermitian),
            saved_phases=materials if isinstance(materials, dict) else None,
            compiler=self._compiler,
            compiled=lambda: self._compiled,
            header=self._header,
            padded=not self._from_zero,
        )
        result = verify_encoding(
            subject, columns, qasm, alpha, tolerance, allow_phase, system_qubits, time_limit
        )
        return requiring_all(result) if require_all else result

    def apply(self, vector: Array | Sequence[complex]) -> Array:
        """Multiply a vector by α times the block, by simulating the circuit on a small grid.

        Parameters
        ----------
        vector : array_like
            One number for each row of the block, padding included.

        Returns
        -------
        numpy.ndarray
            The operator times the vector.

        Raises
        ------
        BlockirError
            If the vector has the wrong length, or the state is too large to simulate.

        Examples
        --------
        >>> import blockir
        >>> blockir.compile("poisson1d", m=2).apply([1, 0, 0, 0]).round(9).tolist()
        [2.0, -1.0, 0.0, -1.0]
        """
        from blockir.verify.encodings import block_times

        array = values.named("vector", values.plain_array, vector)
        return self.alpha * block_times(self.circuit, array, self._simulator_tolerance)

    def _rebuilt(
        self, change: Callable[[Expression], Expression], more_controls: int = 0
    ) -> "Encoding":
        """Encode a function of this encoding's operator. The controls stay outermost."""
        chain = Chain.of(self._compiled.node)
        node, controls = change(chain.uncontrolled), chain.controls + more_controls
        limits.TRANSFORMS.check(len(Chain.of(node).steps))
        node = Controlled(node, controls) if controls else node
        return encode(node, self._label, self._compiler, self._history)._in_gates_of([self])

    def _in_gates_of(self, operands: Sequence["Encoding"]) -> "Encoding":
        """Convert to Clifford+T gates if any operand has them, at the finest of the precisions."""
        precisions = [each._precision for each in operands if each._precision]
        return self.to_clifford_t(min(precisions)) if precisions else self

    def adjoint(self) -> "Encoding":
        """Encode the operator's adjoint, by running the circuit backwards.

        Returns
        -------
        Encoding
            An encoding with the same α and the same cost.

        Examples
        --------
        >>> import blockir
        >>> blockir.compile("poisson1d", m=3).adjoint().alpha
        4.0
        """
        return self._rebuilt(
            lambda node: node.operand if isinstance(node, Adjoint) else Adjoint(node)
        )

    def controlled(self) -> "Encoding":
        """Add a control, which becomes the highest qubit.

        A control stays outermost, so `controlled().walk()` equals `walk().controlled()`.

        Returns
        -------
        Encoding
            The same circuit where the control is 1, and the identity where it is 0.

        Examples
        --------
        >>> import blockir
        >>> len(blockir.compile("poisson1d", m=3).controlled().control_qubits)
        1
        """
        return self._rebuilt(lambda node: node, more_controls=1)

    def walk(self, steps: int = 1) -> "Encoding":
        """Build a power of the qubitization operator of a Hermitian operator K.

        Parameters
        ----------
        steps : int
            The power k.

        Returns
        -------
        Encoding
            A circuit whose block is the Chebyshev polynomial T_k(K/α).

        Raises
        ------
        BlockirError
            If K is not Hermitian.

        Examples
        --------
        >>> import blockir
        >>> blockir.compile("poisson1d", m=3).walk(2).verify().ok
        True
        """
        return self._rebuilt(lambda node: Walk(node, values.whole(steps)))

    def qsvt(self, polynomial: Any) -> "Encoding":  # noqa: ANN401
        """Encode a polynomial p(K/α) by the quantum singular value transformation.

        With K = W Σ V†, the result is W p(Σ/α) V† for an odd p, and V p(Σ/α) V† for an even p.

        Parameters
        ----------
        polynomial : sequence of float, or a NumPy polynomial
            Chebyshev coefficients, or any `numpy.polynomial` object. It must be real, even or odd,
            and at most 1 in magnitude on [-1, 1].

        Returns
        -------
        Encoding
            An encoding that calls this one once for each degree. Its α is 1, or slightly more.

        Raises
        ------
        BlockirError
            If the polynomial does not meet those conditions, or the extra `qsp` is missing.

        Examples
        --------
        >>> import blockir
        >>> blockir.compile("poisson1d", m=3).qsvt([0, 0.5, 0, 0.25]).alpha
        1.0
        """
        return self._rebuilt(lambda node: Polynomial(node, polynomial))

    def function(
        self, f: Callable[[float], complex], eps: float, domain: tuple[float, float] | None = None
    ) -> "Encoding":
        """Encode f(K) for a Hermitian operator K.

        Parameters
        ----------
        f : callable
            A function of one real number. It must be smooth on `domain`. It may be
            complex, and need not be even or odd.
        eps : float
            The absolute error of f(K) in the spectral norm.
        domain : pair of float, optional
            An interval that holds the spectrum of K. The default is the narrowest that blockir can
            prove. On a large grid, a domain that misses part of it may pass unnoticed. With a
            domain, the zero rows of supports and padding need not hold f(0), which can save calls.

        Returns
        -------
        Encoding
            Its α is near the largest magnitude of f on that interval, or else you get a warning.

        Raises
        ------
        BlockirError
            If K is not Hermitian, `domain` is known to miss part of the spectrum, or no polynomial
            within the limit on the degree fits f.

        Examples
        --------
        >>> import blockir, math
        >>> heat = blockir.compile("poisson1d", m=2).function(lambda x: math.exp(-x / 4), 1e-6)
        >>> round(float(heat.apply([1, -1, 1, -1])[0]), 5)
        0.36788
        """
        from blockir.algorithms.functions import function_node

        lcu = None if self._chain.steps else self._lcu_if_any
        known = self._history.softest
        return self._rebuilt(
            lambda node: function_node(self._compiler, node, lcu, known, f, accuracy(eps), domain)
        )

    def evolve(self, t: float, eps: float) -> "Encoding":
        """Encode the time evolution exp(-iKt) of a Hermitian operator K.

        Parameters
        ----------
        t : float
            The time. The number of queries is a little above `alpha * abs(t)`.
        eps : float
            The error in the spectral norm.

        Returns
        -------
        Encoding
            Its α is at most 1.03 (1 + eps). Past the limit on the degree, it has counts but no
            gates. They rest on a bound on the degree, and may be a little too high.

        Raises
        ------
        BlockirError
            If K is not Hermitian.

        Examples
        --------
        >>> import blockir
        >>> blockir.compile("poisson1d", m=3).evolve(2.5, 1e-6).report()["transforms"]
        ['function(24 calls)']
        """
        time, eps = values.named("t", values.real, t), accuracy(eps)
        limits.STEPS.check(int(min(self.alpha * abs(time), 1e300)), "use a shorter time t")
        return self._rebuilt(lambda node: evolution(node, self.alpha, time, eps))

    def _singular_value_bound(self, kappa: float | None) -> "SingularValueBound":
        from blockir.algorithms.spectrum import singular_value_bound

        if any(not isinstance(step, Walk) or step.steps > 1 for step in self._chain.polynomials):
            raise BlockirError("inverse: takes an operator's encoding, not a polynomial of one")
        return singular_value_bound(
            self._chain.base, self._lcu_if_any, kappa, self._history.softest
        )

    def inverse(self, eps: float, kappa: float | None = None) -> "Encoding":
        """Encode the pseudo-inverse of the operator K.

        Parameters
        ----------
        eps : float
            The error allowed, relative to the norm of the pseudo-inverse.
        kappa : float, optional
            The condition number of K: its norm over its smallest nonzero singular value. It is
            needed only where blockir knows no bound, as for a large operator with a void.

        Returns
        -------
        Encoding
            An encoding of a polynomial of K that approximates the pseudo-inverse.

        Raises
        ------
        BlockirError
            If `kappa` is needed and missing, or this encoding is itself a polynomial.

        Examples
        --------
        >>> import blockir
        >>> blockir.compile("poisson1d", m=3).inverse(0.01).verify().ok
        True
        """
        eps, floor = accuracy(eps), self._singular_value_bound(kappa)
        return self._rebuilt(lambda node: Inverse(node, eps, floor.value))

    def estimate(self, eps: float, kappa: float | None = None) -> "Estimate":
        """Count the gates of `inverse(eps, kappa)` at any size, without building its circuit.

        Parameters
        ----------
        eps : float
            The error allowed, relative to the norm of the pseudo-inverse.
        kappa : float, optional
            The condition number of K: its norm over its smallest nonzero singular value. It is
            needed only where blockir knows no bound, as for a large operator with a void.

        Returns
        -------
        Estimate
            The counts of one run, and the assumptions behind them.

        Raises
        ------
        BlockirError
            If `kappa` is needed and missing, or this encoding is itself a polynomial.

        Examples
        --------
        >>> import blockir
        >>> blockir.compile("poisson1d", m=20).estimate(0.01).degree > 10**11
        True
        """
        from blockir.algorithms.inverse import estimate

        eps, floor = accuracy(eps), self._singular_value_bound(kappa)
        return estimate(self._compiler, Chain.of(self._compiled.node), eps, floor)

    def _joined(
        self,
        others: Sequence["Encoding"],
        build: Callable[[list[Expression]], Expression],
        text: str,
    ) -> "Encoding":
        """Encode a sum or a product. Under `auto`, it may become one LCU."""
        for other in others:
            if not isinstance(other, Encoding):
                raise BlockirError(f"an encoding combines with another, not with {brief(other)}")
        operands = [self, *others]
        whole = joined(list(map(as_operand, operands)), build, text)
        is_state = whole.node.source.size == 1 and any(each._from_zero for each in operands)
        return encode(*whole, from_zero=is_state)._in_gates_of(operands)

    def _plus(
        self, other: "Encoding | complex", weights: Sequence[complex], text: str
    ) -> "Encoding":
        """Return a weighted sum with another encoding, or with a multiple of the identity."""
        if not isinstance(other, numbers.Number):
            return self._joined([cast(Encoding, other)], lambda nodes: Sum(nodes, weights), text)
        number = values.named("the number", values.number, other)
        if not number:
            return self if weights[0] == 1 else weights[0] * self
        multiple = LCU(self._expression.grid, [Term(number)])
        text = text.format("{}", format_number(number).removeprefix("+"))
        return self._joined([], lambda nodes: Sum([*nodes, multiple], weights), text)

    def __add__(self, other: "Encoding | complex") -> "Encoding":
        return self._plus(other, [1, 1], "({} + {})")

    __radd__ = __add__

    def __sub__(self, other: "Encoding | complex") -> "Encoding":
        return self._plus(other, [1, -1], "({} - {})")

    def __rsub__(self, other: complex) -> "Encoding":
        return self._plus(other, [-1, 1], "({1} - {0})")

    def __matmul__(self, other: "Encoding") -> "Encoding":
        if getattr(other, "_is_state", False):  # A `State` is fitted to the grid by its own method.
            return NotImplemented
        return self._joined([other], Product, "({} @ {})")

    def __mul__(self, scalar: complex) -> "Encoding":
        if not isinstance(scalar, numbers.Number):
            raise BlockirError("* scales an encoding by a number; a product of encodings is @")
        weight = values.named("the factor", values.number, scalar)
        text = format_number(weight).removeprefix("+") + " * {}"
        return self._joined([], lambda nodes: Sum(nodes, [weight]), text)

    __rmul__ = __mul__

    def __truediv__(self, scalar: complex) -> "Encoding":
        if not isinstance(scalar, numbers.Number) or not scalar:
            raise BlockirError(
                f"/ divides an encoding by a number other than 0, not {brief(scalar)}"
            )
        return self * (1 / scalar)

    def __neg__(self) -> "Encoding":
        return -1 * self


@dataclass(frozen=True, eq=False, repr=False)
class AppliedState(Encoding):
    """The result of `encoding @ state`: a circuit that starts from `|0...0>`.

    Where its other qubits end in 0, the system holds K × state / `alpha`. It has the methods of an
    `Encoding`, whose one column is that vector.

    Examples
    --------
    >>> import blockir
    >>> applied = blockir.compile("poisson1d", m=2) @ blockir.State([1, -1, 1, -1])
    >>> round(applied.success_probability, 6)
    1.0
    """

    _from_zero = True

    @cached_property
    def success_probability(self) -> float | None:
        """The probability that all other qubits are 0, or None if it is too costly to compute."""
        node, alpha = self._expression, self.alpha
        return limits.if_affordable(
            node.grid.dofs, lambda: sum(abs(x / alpha) ** 2 for x in node.column(0).values())
        )

    def _facts(self) -> dict[str, Any]:
        return super()._facts() | {"success_probability": self.success_probability}

    def _header(self) -> Iterator[str]:
        yield from super()._header()
        yield "Run it from |0...0>: only the first column of its block is stated."


def encode(
    node: Expression,
    label: Label,
    compiler: Compiler,
    history: History = NO_HISTORY,
    from_zero: bool = False,
) -> Encoding:
    compiled = compiler.compile(node, from_zero)
    base = compiler.operand(Chain.of(compiled.node).base)
    origin = Origin(base.method, base.alpha, base.hermitian)
    kind = AppliedState if from_zero else Encoding
    encoding = kind(compiled.node, compiler, label, origin, history)
    vars(encoding)["_compiled"] = compiled
    return built(encoding)


def ingredients(encoding: Encoding) -> tuple[Chain, Label, Compiler]:
    """Return what is needed to compile an encoding again with other options."""
    return encoding._chain, encoding._label, encoding._compiler


def as_operand(encoding: Encoding) -> Operand:
    return Operand(encoding._compiled.node, encoding._label, encoding._compiler, encoding._history)


_from_json = Encoding._from_json
"""The name by which the pickles of releases 1.0 and 1.1 open."""
