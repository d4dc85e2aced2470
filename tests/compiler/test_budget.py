"""`max_qubits` and the objective `depth`, on whole circuits."""

import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import blockir
from blockir import BlockirError, ir
from support.blocks import assert_close, block
from support.trees import TREES

DISK = blockir.Poisson(dim=2, conductivity=[1, 3], microstructure=blockir.Disk(radius=0.3))
FAR = blockir.Stencil(dim=1, entries={(0,): 2, (11,): -1, (-5,): 0.5})
SPOTS = blockir.Picture(array=np.random.default_rng(0).random((8, 8)) < 0.4)
PROBLEMS = {
    "ring": ("poisson1d", {"m": 7}),
    "walls": (blockir.Poisson(dim=2, boundary=["dirichlet", "neumann"]), {"m": (4, 2)}),
    "any N": (blockir.Poisson(dim=2, boundary=["periodic", "dirichlet"]), {"N": (13, 5)}),
    "far hops": (FAR, {"m": 6}),
    "disk": (DISK, {"m": 3}),
    "picture": (blockir.Poisson(dim=2, conductivity=[1, 3], microstructure=SPOTS), {"m": 3}),
}


def least_named_by(build):
    with pytest.raises(BlockirError, match="max_qubits: 1 is too few") as refusal:
        build(1)
    return int(re.search(r"the least that would do is (\d+)$", str(refusal.value))[1])


@pytest.mark.parametrize(
    ("problem", "options", "most"),
    [
        ("poisson2d", {"objective": "depth"}, {"depth": 77}),
        ("elasticity2d-2phase", {"objective": "depth"}, {"depth": 154}),
        ("poisson2d", {"objective": "depth", "max_qubits": 38}, {"qubits": 38, "depth": 139}),
        ("poisson2d", {"objective": "depth", "uncompute": "measure"}, {"depth": 140}),
        ("poisson1d", {"objective": "depth", "uncompute": "measure"}, {"qubits": 24, "depth": 88}),
        ("poisson1d", {"max_qubits": 14}, {"qubits": 14, "cx": 209}),
        ("poisson2d", {"max_qubits": 31}, {"qubits": 31, "cx": 255}),
        ("elasticity2d-2phase", {"max_qubits": 32}, {"qubits": 32, "cx": 432}),
        ("elasticity2d-2phase", {"objective": "qubits"}, {"qubits": 29, "cx": 716}),
        (DISK, {"max_qubits": 100}, {"qubits": 100, "toffoli": 1118}),
    ],
)
def test_the_figures_at_full_size(problem, options, most):
    encoding = blockir.compile(problem, m=12, **options)
    counts = encoding.resources.as_dict()
    assert {name: counts[name] for name in most if counts[name] > most[name]} == {}
    if problem is not DISK:
        result = encoding.verify(require_all=True)
        assert (result.ok, result.columns) == (True, result.dofs)


def test_the_manuals_table_is_current():
    page = (Path(__file__).parents[2] / "docs/explanation/benchmarks.md").read_text("utf-8")
    rows = re.findall(r"^\|(.*)\| (default|`--.*`) \| ([\d.]+(?: \| [\d,]+){5}) \|$", page, re.M)
    assert len(rows) == 8
    for name, flags, stated in rows:
        if name.strip():
            problem = DISK if "Disk" in name else name.strip()
        options = {k.replace("-", "_"): v for k, v in re.findall(r"--([\w-]+) (\w+)", flags)}
        encoding = blockir.compile(problem, m=12, **options)
        cost = encoding.resources
        counts = (cost.qubits, cost.cx, cost.toffoli, cost.t_total(), cost.depth)
        assert stated.split(" | ") == [f"{encoding.alpha:.4g}", *(f"{n:,}" for n in counts)]


def test_the_depth_grows_as_the_logarithm_of_m():
    encodings = [blockir.compile("elasticity2d-2phase", m, objective="depth") for m in (12, 24, 96)]
    first, doubled, eightfold = (encoding.resources.depth for encoding in encodings)
    assert doubled - first <= 56
    assert eightfold - first <= 3 * 75


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize(
    "options", [{}, {"objective": "depth"}, {"objective": "t", "uncompute": "measure"}]
)
def test_the_least_budget_is_named_and_gives_the_same_operator(name, options):
    problem, size = PROBLEMS[name]

    def build(most):
        return blockir.compile(problem, max_qubits=most, **size, **options)

    least, wanted = least_named_by(build), block(blockir.compile(problem, **size))
    with pytest.raises(BlockirError, match=f"would do is {least}$"):
        build(least - 1)
    for most in (least, least + 2, 10_000):
        encoding = build(most)
        assert encoding.qubits <= most
        assert_close(block(encoding), wanted)


@pytest.mark.parametrize("name", TREES)
def test_the_budget_binds_a_composed_circuit(name):
    tree, matrix = TREES[name]

    def build(most):
        return blockir.compile(tree, max_qubits=most)

    least = least_named_by(build)
    encoding = build(least)
    assert encoding.qubits <= least <= blockir.compile(tree).qubits
    assert_close(block(encoding), matrix[-8:, -8:])


def test_a_call_takes_the_work_qubits_that_its_caller_leaves():
    plain = blockir.compile("poisson1d", m=8, max_qubits=14)
    square = ir.Product([ir.Walk(plain.expression), plain.expression])
    for encoding in (
        plain.controlled().controlled(),
        plain.walk(3),
        plain.qsvt([0, 0.5, 0, 0.25]).controlled(),
        blockir.compile(square, max_qubits=14),
    ):
        assert encoding.qubits == 14
        assert encoding.verify(require_all=True)


def test_each_further_qubit_saves_gates_until_the_default_circuit_fits():
    encodings = [blockir.compile("poisson1d", m=12, max_qubits=most) for most in range(14, 25)]
    assert [encoding.qubits for encoding in encodings] == list(range(14, 25))
    counts = [encoding.resources.cx for encoding in encodings]
    assert counts == sorted(set(counts), reverse=True)
    assert encodings[-1].circuit == blockir.compile("poisson1d", m=12).circuit


def test_a_transform_keeps_the_method_unless_the_whole_is_compiled(cli):
    plain = blockir.compile("poisson2d", m=12, max_qubits=28)
    with pytest.raises(BlockirError, match="is 30, if the operand keeps its method"):
        plain.controlled()
    report = cli("compile poisson2d -m 12 --transform controlled --max-qubits 28 --json").json
    assert (plain.method, report["method"], report["qubits"]) == ("factored", "element", 28)


def test_an_estimate_keeps_to_the_budget(cli):
    command = "estimate poisson2d -m 12 --eps 0.1 --json --max-qubits"
    least = int(re.search(r"would do is (\d+)$", cli(f"{command} 5").err.strip())[1])
    assert cli(f"{command} {least}").json["qubits"] == least
    assert f"would do is {least}" in cli(f"{command} {least - 1}").err


def test_compare_skips_a_method_that_does_not_fit():
    with pytest.warns(UserWarning, match="skipped reference: max_qubits: 8 is too few"):
        rows = blockir.compare("poisson1d", 6, max_qubits=8, frameworks=[])
    assert [row["qubits"] for row in rows] == [8]


def test_the_budget_binds_a_homogenization():
    def build(most):
        return blockir.homogenize("poisson2d-2phase", 2, load=(1, 0), eps=0.01, max_qubits=most)

    least = least_named_by(build)
    experiment = build(least)
    assert experiment.circuit.qubits == least < build(None).circuit.qubits
    assert experiment.simulate() == pytest.approx(experiment.classical, rel=0.01)


def test_a_saved_encoding_keeps_its_budget():
    saved = pickle.loads(pickle.dumps(blockir.compile("poisson1d", m=8, max_qubits=12)))
    assert saved.controlled().qubits == saved.report()["max_qubits"] == 12


@pytest.mark.parametrize("most", [0, -3, 2.5, "many", True])
def test_a_budget_is_a_whole_number_of_qubits(most):
    with pytest.raises(BlockirError, match="max_qubits: "):
        blockir.compile("poisson1d", m=3, max_qubits=most)
