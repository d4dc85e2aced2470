"""An encoding in an IR file: its LCU, its circuit, and what relates the two."""

from dataclasses import asdict
from typing import Any, NamedTuple

from blockir.algorithms.steps import Step, dump_step, load_step
from blockir.api.driver import Options, Recipe
from blockir.api.subject import Subject
from blockir.frontends.operators.model import TermModel
from blockir.ir import limits, serialize, values
from blockir.ir.circuit import Circuit
from blockir.ir.errors import BlockirError, choose
from blockir.passes.methods import METHODS

_alpha = values.bounded(values.real, lambda a: 1e-300 < a < 1e300, "an alpha in range")


class Origin(NamedTuple):
    """The plain encoding that the steps start from."""

    method: str
    alpha: float
    hermitian: bool

    @classmethod
    def of(cls, recipe: Recipe) -> "Origin":
        return cls(recipe.plan.method, recipe.alpha, bool(recipe.plan.hermitian))


def dump_encoding(
    subject: Subject, origin: Origin, steps: tuple[Step, ...], circuit: Circuit
) -> str:
    encoding = {
        "name": subject.name,
        "operator": subject.description,
        "options": asdict(subject.options),
        **origin._asdict(),
        "steps": [dump_step(step) for step in steps],
        **subject.phases,
    }
    lcu = serialize.dump_lcu(subject.lcu)
    return serialize.document(encoding=encoding, lcu=lcu, circuit=serialize.dump_circuit(circuit))


def load_encoding(data: dict[str, Any]) -> tuple[Subject, Origin, tuple[Step, ...], Circuit]:
    with serialize.malformed():
        lcu, circuit = serialize.load_lcu(data["lcu"]), serialize.load_circuit(data["circuit"])
        keys = ("name", "operator", "options", "steps", "volume_fraction", "volume_fraction_exact")
        own = serialize.known_keys(data["encoding"], *keys, *Origin._fields, "phases")
        if circuit.system != lcu.grid.qubits:
            raise BlockirError("malformed IR: the circuit's system qubits are not the LCU's")
        limits.SAVED_GATES.check(circuit.body.size)
        limits.TRANSFORMS.check(len(own["steps"]))
        method = choose("method", own["method"], METHODS)
        origin = Origin(method, _alpha(own["alpha"]), values.flag(own["hermitian"]))
        name = None if own["name"] is None else str(own["name"])
        options, phases = Options(**own["options"]), _load_phases(own)
        subject = Subject(name, str(own["operator"]), TermModel(lcu), lcu, options, phases)
        return subject, origin, tuple(map(load_step, own["steps"])), circuit


def _load_phases(own: dict[str, Any]) -> dict[str, Any]:
    phases = [
        {
            "phase": values.whole(entry["phase"]),
            "volume_fraction": values.real(entry["volume_fraction"]),
            "pixels": None if entry["pixels"] is None else str(entry["pixels"]),
        }
        for entry in own["phases"]
    ]
    return {
        "volume_fraction": values.real(own["volume_fraction"]) if phases else None,
        "volume_fraction_exact": values.flag(own["volume_fraction_exact"]) if phases else None,
        "phases": phases,
    }
