"""What an encoding claims, in the verifier's terms."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from blockir.algorithms import spectrum
from blockir.api.exporting import Exportable
from blockir.backends.formats import claims_in_header, differences_in_header
from blockir.backends.output import PathLike
from blockir.backends.to_program import to_program
from blockir.frontends.readers import files
from blockir.ir import limits, tolerances, values
from blockir.ir.arrays import Array, real_if_possible
from blockir.ir.chains import Chain
from blockir.ir.circuit import Circuit
from blockir.ir.errors import BlockirError
from blockir.ir.expressions import Expression
from blockir.ir.polynomials import Inverse, Transform
from blockir.ir.program import Program
from blockir.passes.recipe import Recipe
from blockir.verify.check import Claim, Verification, check
from blockir.verify.simulator import Simulator

Columns = int | Sequence[int] | None


class Checker:
    def __init__(self, chain: Chain, alpha: float, hermitian: bool) -> None:
        self.chain, self.alpha, self.hermitian = chain, alpha, hermitian

    def claim(self, alpha: float | None = None, tolerance: float | None = None) -> Claim:
        node = self.chain.uncontrolled
        usual = tolerances.POLYNOMIAL_BLOCK if _has_polynomial(node) else tolerances.BLOCK
        small = values.bounded(values.real, lambda x: 1e-15 <= x < 1, "from 1e-15 to below 1")
        return Claim(
            node,
            self.alpha if alpha is None else values.named("alpha", values.positive, alpha),
            usual if tolerance is None else values.named("tolerance", small, tolerance),
            self.chain.controls,
        )

    def of_circuit(
        self,
        circuit: Circuit,
        alpha: float | None,
        columns: Columns,
        tolerance: float | None,
        allow_phase: bool,
    ) -> Verification:
        claim = self.claim(alpha, tolerance)
        claim = replace(claim, work=circuit.roles["work"], hermitian=self.hermitian)
        return self._check(to_program(circuit), claim, columns, allow_phase)

    def of_qasm(
        self,
        source: PathLike,
        header: Iterable[str],
        alpha: float | None,
        columns: Columns,
        tolerance: float | None,
        allow_phase: bool,
    ) -> Verification:
        from blockir.frontends.readers.qasm import read_qasm

        if isinstance(source, str) and ";" in source and ("\n" in source or "[" in source):
            limits.QASM_BYTES.check(len(source))
            text, program = source, read_qasm(source)
        else:
            with files.reading(values.path(source), limits.QASM_BYTES) as file:
                text = files.read_text(file, limits.QASM_BYTES)
                program = read_qasm(text)
        claims = claims_in_header(text)
        if claims is None:
            claim = self.claim(alpha, tolerances.FOREIGN_BLOCK if tolerance is None else tolerance)
        else:
            claim, (work, hermitian) = self.claim(alpha, tolerance), claims
            if not work or claim.operator.grid.qubits <= work.start < work.stop <= program.qubits:
                claim = replace(claim, work=work, hermitian=hermitian)
        result = self._check(program, claim, columns, allow_phase)
        notes = differences_in_header(text, header) if claims and not result else []
        return replace(result, message="; ".join([result.message, *notes]))

    def _check(
        self, program: Program, claim: Claim, columns: Columns, allow_phase: bool
    ) -> Verification:
        """The simulation meets the polynomial; an inverse's polynomial must meet K⁺ as well."""
        result = check(program, claim, columns, allow_phase=allow_phase)
        for step in self.chain.steps:
            if result and isinstance(step, Inverse) and claim.operator.grid.dofs <= spectrum.SMALL:
                error = _inverse_error(step)
                message = f"it is off the pseudo-inverse by {error:.2e} of that one's norm"
                if error > step.eps:
                    message += f", more than eps = {step.eps:g}; is kappa too small?"
                    return replace(result, ok=False, status="inaccurate", message=message)
                result = replace(result, message=f"{result.message}; {message}")
        return result

    def apply(self, circuit: Circuit, vector: Array) -> Array:
        size = 1 << circuit.system
        if (
            vector.shape != (size,)
            or vector.dtype.kind not in "biufc"
            or not np.isfinite(vector).all()
        ):
            raise BlockirError(f"vector: must be {size:,} finite numbers, not {vector.shape}")
        result, length = np.zeros(size, complex), np.abs(vector).max()
        if length:
            on = sum(1 << qubit for qubit in circuit.roles["control"])
            entries = [(0, int(j) | on, vector[j] / length) for j in np.flatnonzero(vector)]
            state = Simulator(to_program(circuit), tolerances.BLOCK).run(entries)
            others = (1 << circuit.qubits) - size - on
            for _, key, amplitude in state.where(~state.any_set(others)).entries():
                result[key ^ on] = amplitude
        return real_if_possible(result, tolerances.BLOCK) * float(length) * self.alpha


def _has_polynomial(node: Expression) -> bool:
    is_one = isinstance(node, Transform) and node.degree != 1
    return is_one or any(map(_has_polynomial, node.children))


def _inverse_error(node: Inverse) -> float:
    exact = np.linalg.pinv(node.operand.to_sparse().toarray(), tolerances.NULL)
    return float(np.linalg.norm(node.to_sparse().toarray() - exact, 2) / np.linalg.norm(exact, 2))


class Checkable(Exportable):
    """The members of `Encoding` that run its circuit."""

    @cached_property
    @abstractmethod
    def _chain(self) -> Chain: ...

    @cached_property
    @abstractmethod
    def _recipe(self) -> Recipe: ...

    @property
    @abstractmethod
    def alpha(self) -> float: ...

    @property
    @abstractmethod
    def hermitian(self) -> bool: ...

    @property
    def _checker(self) -> Checker:
        return Checker(self._chain, self.alpha, self.hermitian)

    def verify(
        self,
        columns: int | Sequence[int] | None = None,
        *,
        qasm: PathLike | None = None,
        alpha: float | None = None,
        tolerance: float | None = None,
        allow_phase: bool = False,
    ) -> Verification:
        """Simulate the circuit, and compare its block with a direct assembly of the operator.

        `columns` is how many to check, or which. With `qasm`, a path or the text itself, that
        circuit is checked in place of this one, against `alpha`.
        """
        if qasm is not None:
            return self._checker.of_qasm(
                qasm, self._header(), alpha, columns, tolerance, allow_phase
            )
        return self._checker.of_circuit(self.circuit, alpha, columns, tolerance, allow_phase)

    def apply(self, vector: Array | Sequence[complex]) -> Array:
        """α times the block times a vector, by simulating the circuit. For small grids."""
        return self._checker.apply(self.circuit, np.asarray(vector))
