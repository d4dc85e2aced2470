"""The devices, and each framework's router on them."""

import networkx as nx
import pytest
from qiskit.transpiler import CouplingMap

import blockir
from blockir.api.framework_rows import judge
from blockir.backends.frameworks.coupling import COUPLINGS, grid, heavy_hex, line
from blockir.backends.frameworks.framework import FRAMEWORKS, framework
from blockir.verify.routed import in_logical_order


@pytest.mark.parametrize(
    ("device", "wanted"),
    [
        (line(7), CouplingMap.from_line(7)),
        (grid(9), CouplingMap.from_grid(3, 3)),
        (grid(10), CouplingMap.from_grid(3, 4)),
        (grid(13), CouplingMap.from_grid(4, 4)),
        (heavy_hex(19), CouplingMap.from_heavy_hex(3)),
        (heavy_hex(20), CouplingMap.from_heavy_hex(5)),
        (heavy_hex(58), CouplingMap.from_heavy_hex(7)),
    ],
)
def test_a_device_is_the_smallest_of_qiskits_graphs_that_fits(device, wanted):
    graph = nx.Graph(device.edges)
    assert sorted(graph) == list(range(device.qubits))
    assert nx.vf2pp_is_isomorphic(graph, nx.Graph(list(wanted.get_edges())))


def routed(encoding, name, coupling):
    backend, device = framework(name), COUPLINGS[coupling](max(encoding.qubits, 2))
    result = backend.route(backend.convert(encoding.circuit), device)
    return device, result, backend.to_program(result.native)


def status(encoding, program, initial, final):
    controls = len(encoding.circuit.roles["control"])
    return judge(encoding, in_logical_order(program, initial, final, controls), 60)["check"]


@pytest.mark.parametrize("name", FRAMEWORKS)
@pytest.mark.parametrize("coupling", COUPLINGS)
def test_a_routed_circuit_fits_the_device_and_keeps_the_block(name, coupling):
    encoding = blockir.compile("poisson1d", m=3).controlled()
    device, result, program = routed(encoding, name, coupling)
    used = {
        frozenset(result.physical[qubit] for qubit in (gate.target, *gate.controls))
        for gate in program.body
        if gate.controls
    }
    assert used <= set(map(frozenset, device.edges))
    initial, final = result.placement
    assert status(encoding, program, initial, final) in ("exact", "global-phase")
    assert status(encoding, program, initial, [final[1], final[0], *final[2:]]) == "wrong-block"


@pytest.mark.parametrize("name", FRAMEWORKS)
def test_routing_twice_gives_the_same_gates(name):
    encoding = blockir.compile("poisson1d", m=3)
    assert routed(encoding, name, "heavy-hex")[2] == routed(encoding, name, "heavy-hex")[2]


@pytest.mark.parametrize("name", FRAMEWORKS)
@pytest.mark.parametrize("terms", [{"X": 1j}, {"IXI": 1, "IZI": 0.3}])
def test_a_single_qubit_and_idle_qubits_are_placed(name, terms):
    encoding = blockir.compile(blockir.PauliSum(terms))
    _, result, program = routed(encoding, name, "heavy-hex")
    assert program.qubits == encoding.qubits
    assert status(encoding, program, *result.placement) in ("exact", "global-phase")


@pytest.mark.parametrize("name", ["qiskit", "tket"])
def test_a_circuit_that_measures_is_routed(name):
    encoding = blockir.compile("poisson2d", m=2, method="reference", uncompute="measure")
    _, result, program = routed(encoding, name, "heavy-hex")
    assert status(encoding, program, *result.placement) == "exact"


@pytest.mark.slow
def test_tket_finishes_routing_a_circuit_with_several_measurements():
    keys = {"frameworks": ["tket"], "optimize": False, "uncompute": "measure", "coupling": "line"}
    rows = blockir.compare("poisson2d", m=3, **keys)
    assert [row["check"] for row in rows if row["stage"] == "routed"] == ["exact", "exact"]
