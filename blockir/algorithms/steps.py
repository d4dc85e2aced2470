"""Each step makes one encoding of another, twice over: as a circuit, and as matrix algebra."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cache, partial
from typing import Any, ClassVar

import numpy as np

from blockir.algorithms import polynomials
from blockir.algorithms.polynomials import Reciprocal
from blockir.ir import limits, values
from blockir.ir.arrays import Array
from blockir.ir.circuit import Circuit, adjoint
from blockir.ir.errors import BlockirError, choose, require_int
from blockir.passes import transforms
from blockir.passes.synthesis.builder import Builder

Act = Callable[[Any, Array, bool], Array]


@dataclass(frozen=True)
class Stage:
    """An encoding of A = f(K), before any controls beyond one and before `Options.finish`."""

    alpha: float
    hermitian: bool
    calls: int
    """The degree of f."""
    act: Act
    """From K, some vectors and a flag: A, or with the flag A†, times the vectors."""
    circuit: transforms.Source
    builder: Callable[[bool], Builder]

    def calling(self, emit: Callable[[Builder, transforms.Source], None]) -> transforms.Source:
        """The circuits that `emit` builds around this stage's."""

        @cache
        def circuit(controlled: bool) -> Circuit:
            b = self.builder(controlled)
            emit(b, self.circuit)
            return b.circuit()

        return circuit


def multiply(matrix: Any, vectors: Array, dagger: bool) -> Array:  # noqa: ANN401
    return np.asarray((matrix.T @ vectors.conj()).conj() if dagger else matrix @ vectors)


class Step(ABC):
    kind: ClassVar[str]

    @abstractmethod
    def __call__(self, inner: Stage) -> Stage: ...

    def __str__(self) -> str:
        return self.kind


@dataclass(frozen=True)
class Adjoint(Step):
    kind = "adjoint"

    def __call__(self, inner: Stage) -> Stage:
        @cache
        def circuit(controlled: bool) -> Circuit:
            forward = inner.circuit(controlled)
            return replace(forward, ops=adjoint(forward.ops))

        return replace(inner, act=lambda k, v, dagger: inner.act(k, v, not dagger), circuit=circuit)


@dataclass(frozen=True)
class Walk(Step):
    """Encodes α T_steps(A/α), for a Hermitian A."""

    kind = "walk"
    steps: int

    def __post_init__(self) -> None:
        require_int("steps", self.steps, 1)
        limits.DEGREE.check(self.steps)

    def __call__(self, inner: Stage) -> Stage:
        if not inner.hermitian:
            inner = replace(inner, circuit=inner.calling(transforms.self_inverse))
        series = np.append(np.zeros(self.steps), inner.alpha)
        circuit = inner.calling(partial(transforms.walk, steps=self.steps))
        return _polynomial(inner, inner.alpha, self.steps, lambda: series, circuit)

    def __str__(self) -> str:
        return "walk" if self.steps == 1 else f"walk^{self.steps}"


@dataclass(frozen=True)
class Qsvt(Step):
    """Encodes a polynomial of the singular values of A/α."""

    kind = "qsvt"
    series: tuple[float, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "series", polynomials.chebyshev_series(self.series))

    def __call__(self, inner: Stage) -> Stage:
        series = np.array(self.series)
        alpha, degree = polynomials.headroom(series), len(series) - 1
        circuit = _qsvt(inner, degree, lambda: series / alpha)
        return _polynomial(inner, alpha, degree, lambda: series, circuit)

    def __str__(self) -> str:
        return f"qsvt(degree {len(self.series) - 1})"


@dataclass(frozen=True)
class Inverse(Step):
    """Encodes A⁺ to within eps ‖A⁺‖, if no nonzero singular value is below `floor`."""

    kind = "inverse"
    eps: float
    floor: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "eps", polynomials.accuracy(self.eps))
        object.__setattr__(self, "floor", values.positive(self.floor))

    def reciprocal(self, inner: Stage) -> Reciprocal:
        if not self.floor > max(1e-200 * inner.alpha, 1e-300):
            raise BlockirError("kappa: the inverse overflows; rescale the operator, or lower kappa")
        return Reciprocal(self.floor / inner.alpha, self.eps)

    def __call__(self, inner: Stage) -> Stage:
        p, inner = self.reciprocal(inner), Adjoint()(inner)
        limits.DEGREE.check(p.degree, "`blockir estimate` counts this inverse without emitting it")
        alpha, series = p.scale / inner.alpha, cache(p.series)
        circuit = _qsvt(inner, p.degree, series)
        return _polynomial(inner, alpha, p.degree, lambda: alpha * series(), circuit)

    def outline(self, inner: Stage) -> transforms.Source:
        """A circuit with the counts of the inverse, at any degree and without its phases."""
        emit = partial(transforms.qsvt, degree=self.reciprocal(inner).degree, phases=None)
        return Adjoint()(inner).calling(emit)

    def __str__(self) -> str:
        return f"inverse(eps {self.eps:g})"


def _qsvt(inner: Stage, degree: int, series: Callable[[], Array]) -> transforms.Source:
    phases = cache(lambda: polynomials.phase_factors(series()))

    def emit(b: Builder, source: transforms.Source) -> None:
        size = degree * source(False).body.size
        limits.GATES.check(size, "`blockir estimate` counts an inverse without emitting it")
        transforms.qsvt(b, source, degree, phases())

    return inner.calling(emit)


def _polynomial(
    inner: Stage,
    alpha: float,
    degree: int,
    series: Callable[[], Array],
    circuit: transforms.Source,
) -> Stage:
    """The Chebyshev recurrence with A and A† in turn transforms the singular values."""

    def act(matrix: Any, vectors: Array, dagger: bool) -> Array:  # noqa: ANN401
        first, *rest = series()
        before, now, total = 0 * vectors, vectors, first * vectors
        for k, coefficient in enumerate(rest):
            image = inner.act(matrix, now, (dagger and degree % 2 == 1) ^ (k % 2 == 1))
            before, now = now, (2 if k else 1) * image / inner.alpha - before
            total = total + coefficient * now
        return np.asarray(total)

    return Stage(alpha, False, degree * inner.calls, act, circuit, inner.builder)


_KINDS: dict[str, Any] = {kind.kind: kind for kind in (Adjoint, Walk, Qsvt, Inverse)}


def dump_step(step: Any) -> dict[str, Any]:  # noqa: ANN401
    return {"kind": step.kind, **asdict(step)}


def load_step(data: dict[str, Any]) -> Step:
    fields = {key: value for key, value in data.items() if key != "kind"}
    step: Step = _KINDS[choose("step", data["kind"], _KINDS)](**fields)
    return step
