"""`compare`: gate counts in several frameworks, as emitted, optimized and routed."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from functools import partial
from itertools import product
from typing import Any

from blockir.api.compile import Size, compile, compile_transformed
from blockir.api.framework_rows import Comparison, Row
from blockir.api.load import Loaded, Problem, resolve
from blockir.backends.costs.resources import PRECISION, ROSS_SELINGER, find_rotation_model
from blockir.backends.frameworks.coupling import COUPLINGS
from blockir.backends.frameworks.framework import FRAMEWORKS, framework
from blockir.backends.frameworks.optimizer import Optimizer
from blockir.base import values
from blockir.base.choices import (
    CouplingName,
    FrameworkName,
    MethodName,
    ObjectiveName,
    RotationModelName,
    Uncompute,
)
from blockir.base.errors import BlockirError, MissingExtraError, choose
from blockir.compiler.options import CHOICES, Options
from blockir.experiments.common.experiment import Experiment
from blockir.experiments.common.experiment_set import Experiments, ExperimentSet
from blockir.experiments.common.phase_estimation import PhaseEstimation
from blockir.frontends.operators.operator import require_one_size
from blockir.results.base import CompiledResult, provenance
from blockir.results.encoding import Encoding

Subject = tuple[CompiledResult, str | None, bool]
"""A result to count, its name, and whether its method is the default."""


def compare(
    problem: "Problem | Experiments",
    m: int | Iterable[Size] | None = None,
    *,
    N: int | Iterable[Size] | None = None,
    elements: int | str | Iterable[Size] | None = None,
    methods: Iterable[MethodName] = (),
    objective: ObjectiveName | Iterable[ObjectiveName] | None = None,
    uncompute: Uncompute | Iterable[Uncompute] | None = None,
    transform: Callable[[Encoding], Encoding] | None = None,
    frameworks: Iterable[FrameworkName] = FRAMEWORKS,
    optimize: bool = True,
    time_limit: float = 30.0,
    max_qubits: int | None = None,
    coupling: CouplingName | Iterable[CouplingName] | None = None,
    precision: float | None = None,
    rotation_model: RotationModelName = ROSS_SELINGER,
    on_row: Callable[[Row], object] | None = None,
) -> list[Row]:
    """Count the gates of a circuit in blockir and in each framework.

    The problem is compiled with the `reference` method, which gives Suresh's circuit, and with
    the method that `compile` chooses by default. Each circuit is counted as it is emitted, after
    each framework's optimizer, and after each framework's router if a `coupling` is given. An
    optimized or routed circuit is also verified, if the emitted circuit has at most 9 system qubits
    and 20,000 gates.

    Parameters
    ----------
    problem : Operator, Expression, Encoding, dict, str, path, or a result with experiments
        The operator to encode, as for `compile`. It may also be a result of `homogenize` or
        `solve`, or the IR file of one. Such a circuit, or one in Clifford and T gates, is counted
        as it is, so it takes no size and no option of the compiler.
    m : int or iterable, optional
        The number of qubits per axis. A range or a list is a sweep over sizes, and a tuple inside
        the list gives one number for each axis.
    N : int or iterable, optional
        The number of nodes per axis, in place of `m` and in the same forms.
    elements : int, iterable or "pixels", optional
        The number of elements per axis, in place of `m` and in the same forms.
    methods : iterable of str, optional
        Further methods to count, besides `reference` and the default.
    objective : str or iterable of str, optional
        The cost to minimize, as for `compile`. Several objectives give rows for each. The circuit
        of the method `reference` is the same for all of them.
    uncompute : {"unitary", "measure"} or an iterable of these, optional
        How ANDs are uncomputed, as for `compile`. A list of both gives rows for each.
    transform : callable, optional
        A function from an encoding to an encoding, such as `Encoding.walk`. It is applied before
        the gates are counted.
    frameworks : iterable of {"qiskit", "cirq", "tket"}, optional
        The frameworks in which to count. By default, all three are used.
    optimize : bool, default True
        Whether to add the rows of the `optimized` stage.
    time_limit : float, default 30
        The time in seconds for each run of an optimizer or a router. If a run takes longer, the
        counts in its row are None. The check of the result has the same limit.
    max_qubits : int, optional
        The largest number of qubits that a circuit may have, as for `compile`.
    coupling : {"line", "grid", "heavy-hex"} or an iterable of these, optional
        The connectivity of a device. Each coupling adds rows of the `routed` stage, for which each
        framework routes the circuit with its own router and optimizes the result.
    precision : float, optional
        The error of all rotations of a circuit together, for `t_total`. The default is 1e-10.
    rotation_model : {"ross-selinger", "mixed-fallback"}
        The method of rotation synthesis that `t_total` assumes, as for `Resources.t_total`.
    on_row : callable, optional
        A function that receives each row as soon as the row is finished. Use it to keep the rows of
        a long comparison that may be interrupted.

    Returns
    -------
    list of dict
        One row for each size, objective, kind of uncomputation, method, framework and stage, as
        `blockir compare --json` prints them.

    Raises
    ------
    BlockirError
        If the problem or an option is invalid, if the sweep is empty, or if a `coupling` is given
        and none of the frameworks can route the circuit.

    Warns
    -----
    UserWarning
        If a framework is skipped because it is not installed, or if a method is skipped because it
        does not apply or does not fit in `max_qubits`.

    Examples
    --------
    >>> rows = compare("poisson1d", m=3, frameworks=["qiskit"], optimize=False)
    >>> for row in rows:
    ...     print(row["method"], row["framework"], row["stage"], row["alpha"])
    reference blockir emitted 4.0
    reference qiskit emitted 4.0
    factored blockir emitted 4.0
    factored qiskit emitted 4.0
    >>> rows = compare("poisson1d", m=3, frameworks=["qiskit"], coupling="line")
    >>> [rows[-1][key] for key in ("stage", "coupling", "check")]
    ['routed', 'line', 'exact']
    """
    sizes = {"m": m, "N": N, "elements": elements}
    require_one_size(**sizes)
    seconds = values.named("time_limit", values.positive, time_limit)
    couplings = _choices("coupling", () if coupling is None else coupling, COUPLINGS)
    model = find_rotation_model(rotation_model)
    synthesis = partial(model.t_gates, precision=PRECISION if precision is None else precision)
    synthesis(0)  # Refuses an invalid precision before anything is compiled.
    extra = _words(methods)
    options = {"objective": objective, "uncompute": uncompute, "max_qubits": max_qubits}
    loaded = problem if isinstance(problem, ExperimentSet) else resolve(problem)
    every = sizes | options | {"methods": extra or None, "transform": transform}
    given = [key for key, value in every.items() if value is not None]
    subjects: Iterable[Subject]
    if isinstance(loaded, Experiment | ExperimentSet | PhaseEstimation):
        _refuse_options(given, "the circuit of a homogenization or a solve")
        subjects = _experiments(loaded)
    elif isinstance(loaded, Encoding) and provenance(loaded).precision:
        _refuse_options(given, "a Clifford+T circuit")
        subjects = [(loaded, provenance(loaded).name, True)]
    else:
        subjects = _sweep(loaded, sizes, extra, transform, _variants(options))
    installed = _installed(_choices("framework", frameworks, FRAMEWORKS), bool(couplings))
    rows: list[Row] = []
    with ExitStack() as stack:
        optimizers = [stack.enter_context(closing(Optimizer(name))) for name in installed]
        comparison = Comparison(optimizers, bool(optimize), couplings, seconds, synthesis)
        for subject in subjects:
            for row in comparison.rows(*subject):
                rows.append(row)
                if on_row:
                    on_row(row)
    return rows


def _words(words: Iterable[str]) -> list[str]:
    return list(words) if isinstance(words, Iterable) and not isinstance(words, str) else [words]


def _choices(field: str, words: Iterable[str], choices: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(choose(field, word, choices) for word in _words(words)))


def _variants(options: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the options once for each combination of an objective and an uncomputation."""
    variants = [options]
    for key in ("objective", "uncompute"):
        if options[key] is None:
            continue
        words = _choices(key, options[key], CHOICES[key])
        if not words:
            raise BlockirError(f"{key}: the list is empty; name one, or leave it out")
        variants = [variant | {key: word} for variant in variants for word in words]
    return variants


def _installed(names: Sequence[str], needs_router: bool) -> list[str]:
    """Return the frameworks that are installed, and warn about the others."""
    missing: dict[str, MissingExtraError] = {}
    for name in names:
        try:
            framework(name)
        except MissingExtraError as error:
            missing[name] = error
    if needs_router and not names:
        raise BlockirError("coupling: routing needs a framework; name qiskit, cirq or tket")
    if needs_router and len(missing) == len(names):
        raise missing[names[0]]
    for name, reason in missing.items():
        warnings.warn(f"skipped {name}: {reason}", stacklevel=3)
    return [name for name in names if name not in missing]


def _refuse_options(given: list[str], circuit: str) -> None:
    if given:
        raise BlockirError(
            f"{', '.join(given)}: {circuit} is fixed; choose its size and options when you build it"
        )


def _experiments(result: Experiments | PhaseEstimation) -> list[Subject]:
    if not isinstance(result, ExperimentSet):
        return [(result, provenance(result).name, True)]
    return [
        (each, ", ".join(filter(None, [provenance(each).name, f"experiment {k}"])), True)
        for k, each in enumerate(result.experiments)
    ]


def _sweep(
    loaded: Loaded,
    sizes: dict[str, Any],
    extra: list[str],
    transform: Callable[[Encoding], Encoding] | None,
    variants: list[dict[str, Any]],
) -> Iterator[Subject]:
    """Yield the encodings of each size in turn. At most one value of `sizes` is not None."""
    key, given = next((pair for pair in sizes.items() if pair[1] is not None), ("m", None))
    sweep = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not sweep:
        raise BlockirError(f"{key}: the sweep is empty")

    def build(size: object, options: dict[str, Any], method: str) -> Encoding:
        keys = {key: size, "method": method, **options}
        if transform:
            return compile_transformed(loaded, transform, keys.pop("max_qubits"), **keys)
        return compile(loaded, **keys)

    for size, options in product(sweep, variants):
        for encoding, is_default in _encodings(partial(build, size, options), extra):
            yield encoding, provenance(encoding).name, is_default


def _encodings(build: Callable[[str], Encoding], extra: list[str]) -> list[tuple[Encoding, bool]]:
    """Build each method's encoding once, paired with whether that method is the default."""
    default, found = build("auto"), []
    for method in dict.fromkeys(Options(name).method for name in ["reference", "auto", *extra]):
        if method == "auto":
            found.append((default, True))
        elif method != default.method:
            try:
                found.append((build(method), False))
            except BlockirError as error:
                warnings.warn(f"skipped {method}: {error}", stacklevel=4)
    return found
