"""`verify` finds an experiment whose expression is not that of the mesh, at any size."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

import blockir
from blockir import BodyLoad, FaceLoad, NodalLoad, PointLoad
from blockir.experiments.compliance import load_states
from blockir.experiments.homogenization import cell_problem, plan
from blockir.experiments.multilevel import layout, material, value_rows
from blockir.experiments.multilevel.layout import Multilevel
from support.parts import first_fault

HELD = ["dirichlet", "neumann"]
SQUARE = {"conductivity": [1, 3], "microstructure": blockir.Square()}


def cell(N=(64, 64), **options):
    return blockir.homogenize(blockir.Poisson(**SQUARE), N=N, load=[1, 0], kappa=3, **options)


def part(elements=(45, 32)):
    notched = blockir.Elasticity(
        boundary=[HELD, "neumann"], E=[1, 0], microstructure=blockir.Box(0.3, [1, 0.6])
    )
    loads = [BodyLoad([1, 2], blockir.Disk(0.4)), FaceLoad([0, 1], "x+"), PointLoad([3, 1], 1)]
    return blockir.solve(notched, elements=elements, loads=loads, kappa=3)


def fine_square():
    square = blockir.Poisson(boundary=[HELD[::-1], "periodic"])
    loads = [FaceLoad(2, "x-"), PointLoad(1e9, [0.3, 0])]
    return blockir.solve(square, elements=[2**30 - 5, 2**30 + 1], loads=loads, kappa=1.2)


def nodal():
    load = NodalLoad(np.random.default_rng(0).random(63) - 0.5)
    return blockir.solve(blockir.Poisson(boundary=["periodic", HELD]), elements=[7, 9], loads=load)


def heated(dim, elements):
    walled = blockir.Poisson(dim=dim, boundary="dirichlet")
    return blockir.solve(walled, elements=elements, loads=BodyLoad(1), kappa=2)


def reopened(run, tmp_path):
    run.save(tmp_path / "run.json")
    return blockir.load(tmp_path / "run.json")


@pytest.mark.parametrize(
    "build",
    [
        lambda: cell((37, 6)),
        lambda: cell((5, 70), conditions="plates"),
        lambda: cell((3, 4), conditions="fixed"),
        part,
        fine_square,
        nodal,
        lambda: heated(1, 2**40),
        lambda: heated(2, 4096),
    ],
)
def test_a_right_expression_passes_with_and_without_its_problem(build, tmp_path):
    run = build()
    assert first_fault(run) is None
    assert first_fault(reopened(run, tmp_path)) is None


def patch(monkeypatch, owner, name, change):
    """Replace a function by `change(original, *arguments)`."""
    original = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given, **keys: change(original, *given, **keys))


@pytest.mark.slow
def test_a_missing_refinement_fails_on_a_grid_that_is_too_large_to_run(monkeypatch, tmp_path):
    patch(monkeypatch, Multilevel, "refine", lambda old, self, f, axes: old(self, f, [0]))
    run = cell()
    result = run.verify(require_all=True)
    assert (result.ok, result.status) == (False, "wrong-block")
    assert "level 1" in result.message
    assert "level" in first_fault(reopened(run, tmp_path))


@pytest.mark.slow
def test_one_wrong_refinement_is_found_on_a_billion_elements(monkeypatch):
    def skip_one(old, self, factor):
        if not (isinstance(factor, layout.Refinement) and factor.half == 25):
            old(self, factor)

    patch(monkeypatch, layout.Factors, "then", skip_one)
    assert "level 26" in first_fault(fine_square())


def test_a_coarse_function_that_reaches_through_a_wall_is_found(monkeypatch):
    def uncut(old, space, axis, levels, *others, **keys):
        return old(space, axis, levels[:2], *others, **keys)

    patch(monkeypatch, layout, "InteriorNodes", uncut)
    assert "level" in first_fault(cell((45, 45), conditions="fixed"))


def test_a_wrong_root_of_the_material_is_found(monkeypatch):
    patch(monkeypatch, material, "_root", lambda old, *given: 1.001 * old(*given))
    assert "energy" in first_fault(cell())


def test_a_thin_layer_that_the_circuit_lacks_is_found(monkeypatch):
    def uniform(medium, strains=None):
        root = material._root(medium.tensors[0], medium)
        return [(1.0, material.pointwise(root[None], None, medium.placement))]

    monkeypatch.setattr(layout, "material_roots", uniform)
    rod = blockir.Poisson(conductivity=[1, 0.5], microstructure=blockir.Box([0.3], [0.3001]))
    assert "energy" in first_fault(blockir.homogenize(rod, m=16, load=[1]))


def test_a_wrong_start_vector_is_found(monkeypatch):
    turned = np.array([1, 0.001])
    monkeypatch.setattr(plan, "load_state", lambda a, _: cell_problem.load_state(a, turned))
    assert "under the load" in first_fault(cell())


def test_a_load_that_ignores_its_region_is_found(monkeypatch):
    patch(monkeypatch, load_states, "_masks", lambda old, *given: old(*given)[1:])
    assert "load's row" in first_fault(part())


@pytest.mark.slow
def test_a_load_with_a_wrong_weight_on_one_level_is_found(monkeypatch):
    def heavier(old, lines, nodes, weights, level):
        rows, amplitudes = old(lines, nodes, weights, level)
        return rows, amplitudes * (1.001 if level == 20 else 1)

    patch(monkeypatch, value_rows, "on_level", heavier)
    assert "level 20" in first_fault(fine_square())


def test_a_wrong_scale_of_a_large_compliance_is_found(tmp_path):
    run = fine_square()
    wrong = replace(run, _request=replace(run._request, scale=1.01 * run.scale))
    assert "load's row" in first_fault(wrong)
    assert "scale" in "".join(reopened(wrong, tmp_path)._false_claims(is_small=False))


def probed_rod():
    pull, middle = FaceLoad(1, "x+"), PointLoad(1, at=0.5)
    rod = blockir.Poisson(boundary=[HELD])
    return blockir.solve(rod, elements=4, loads=pull, probe=middle, eps=0.01).experiments[0]


def layered_rod(contrast=3, eps=0.01):
    rod = blockir.Poisson(conductivity=[1, contrast], microstructure=[0, 1])
    return blockir.homogenize(rod, load=[1], eps=eps, calibrate=True)


@pytest.mark.parametrize(
    ("build", "old", "new"),
    [
        (probed_rod, r"probe weight: .*", "probe weight: 100"),
        (probed_rod, r"// probe weight: .*\n", ""),
        (probed_rod, r"P\(0\) / P\(1\)", "P(1) / P(0)"),
        (probed_rod, r"to a relative 0.01", "to a relative 0.0001"),
        (probed_rod, r"// scale times .*\n", ""),
        (probed_rod, r"value=1.0, face", "value=7.0, face"),
        (layered_rod, r"// scale: .*\n", ""),
        (layered_rod, r"0\.\.\.0", "1...1"),
        (layered_rod, r"load: .*", "load: 2.0"),
        (layered_rod, r"conditions: .*", "conditions: fixed"),
        (lambda: layered_rod().grover(1), r"// Grover iterates: .*\n", ""),
        (lambda: layered_rod().grover(1), r"the probability of 1 is sin.*For one run, ", ""),
    ],
)
def test_a_header_that_would_give_a_wrong_result_fails(build, old, new):
    run = build()
    text, count = re.subn(old, new, run.to_qasm("qasm2"))
    assert count == 1
    assert run.verify(qasm=run.to_qasm("qasm2"))
    assert run.verify(qasm=text).status == "false-claim"


def test_a_false_probe_weight_in_an_ir_file_fails(tmp_path):
    document = json.loads(probed_rod().to_json())
    document["compliance"]["probe_weight"] *= 2
    (tmp_path / "run.json").write_text(json.dumps(document))
    assert "probe_weight" in blockir.load(tmp_path / "run.json").verify().message


@pytest.mark.parametrize("ending", ["", "ry(0.5) q[{}];\n"])
def test_a_stated_precision_does_not_pass_other_gates(ending):
    run = layered_rod(contrast=9)
    text = run.to_qasm("qasm2").replace("// eps:", "// Clifford+T precision: 0.9\n// eps:")
    text = text + ending.format(run.readout_qubit) if ending else text.partition("];\n")[0] + "];"
    assert run.verify(qasm=text).status == "wrong-block"


@pytest.mark.filterwarnings("ignore:the energy may be as low")
@pytest.mark.parametrize("contrast", [1e8, 1e14])
def test_the_tolerance_is_relative_to_the_answer(contrast):
    """The extra rotation changes the modulus by about 1%, and the probability by under 1e-8."""
    run = layered_rod(contrast, eps=1e-3)
    angle = 0.01 * np.sqrt(run.probability())
    assert run.verify(require_all=True)
    nudge = f"cx q[0], q[{run.readout_qubit}];\n" * 2
    assert run.verify(qasm=run.to_qasm("qasm2") + nudge)
    turned = f"ry({20 * angle:.20f}) q[{run.readout_qubit}];\n"
    assert run.verify(qasm=run.to_qasm("qasm2") + turned).status == "wrong-block"


@pytest.mark.parametrize("precision", [None, 1e-3, 0.9])
def test_a_clifford_t_header_states_an_accuracy_that_holds(precision):
    """The harmonic mean of 1 and 3 is 1.5."""
    exact = layered_rod()
    run = exact.to_clifford_t(precision)
    text = run.to_qasm("qasm2")
    stated = re.search(r"to a relative (\S+)", text)
    assert (stated is None) == (precision == 0.9)
    assert stated is None or abs(run.simulate() / 1.5 - 1) <= float(stated[1]) < 0.02
    assert exact.verify(qasm=text)
    released = re.sub(r"C_eff . load, .*", "C_eff . load, to a relative 0.01", text)
    assert "earlier release" in exact.verify(qasm=released).message


@pytest.mark.filterwarnings("ignore:the cell does not carry")
def test_a_zero_modulus_has_an_absolute_accuracy():
    assert "to an absolute" in layered_rod(contrast=0).to_qasm()
