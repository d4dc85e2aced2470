"""Prescribed values and ambients in `solve`, against scikit-fem's condensed equations."""

import math
import pickle

import numpy as np
import pytest

import blockir
from blockir import BodyLoad, FaceLoad, PointLoad
from blockir.experiments.multilevel import lattice
from support.parts import FREE, D, N, P, Part, assert_gives, predicted, robin

pytestmark = pytest.mark.filterwarnings("ignore:.*last axis is colour", "ignore:the Robin end")

ROD = [0, 1, 1, 0, 0]
PLATE = [[0, 1, 1, 0, 0], [0, 0, 1, 0, 1], [1, 0, 0, 0, 0]]
SMALL = [[0, 1, 0], [0, 0, 1]]
HOT = {"face": "x+", "value": -2}


def stretched_rod():
    return Part([0, 1, 0], [1, 3], [(D, N)], [HOT], 0.5)


def stored_energy():
    rod = stretched_rod()
    return rod.solve(), rod.energy()


def probed():
    rod = stretched_rod()
    return rod.solve(probe=PointLoad(1, 2 / 3)), rod.point(1, 2 / 3) @ rod.field()


def test_a_stretched_rod_gives_the_energy_and_reaction_of_springs_in_series():
    run, stiffness = stretched_rod().solve(eps=1e-5), 1 / (0.5 + 0.5 / 3 + 0.5)
    assert type(run) is blockir.StoredEnergy
    assert_gives(run, stiffness * 2**2)
    assert run.report()["reaction"] == pytest.approx(-2 * stiffness)
    assert "reaction" in str(run)


def test_two_supports_with_values_have_no_single_reaction():
    rod = Part(ROD, [1, 3], None, [{"at": 0.2, "value": 5}, {"at": 0.8, "value": 7}])
    run = rod.solve()
    assert_gives(run, rod.energy())
    assert "reaction" not in run.report()


def test_the_affine_field_may_be_the_solution_already():
    rod = Part([0] * 5, [2], [(D, N)], [HOT])
    assert_gives(rod.solve(), 2 * 2**2 / 5)
    assert_gives(rod.solve(probe=PointLoad(1, 0.6)), -2 * 0.6)


def test_a_part_at_one_temperature_has_it_at_the_probe():
    for ends, supports in (([FREE], [HOT]), ([(robin(3, -2), N)], [])):
        rod = Part([0] * 3, [1], ends, supports)
        assert_gives(rod.solve(probe=PointLoad(1, 1 / 3)), -2)


def test_ambients_alone_give_the_energy():
    rod = Part(ROD, [1, 3], [(robin(0.5, 4), robin(2, -1))], [], 0.7)
    assert_gives(rod.solve(), rod.energy())


def test_a_value_and_an_ambient_give_the_energy_and_the_reaction():
    rod = Part([0, 1, 0], [1, 3], [(robin(0.5, 4), N)], [HOT], 0.7)
    run = rod.solve(eps=0.01)
    assert_gives(run, rod.energy())
    assert [run.report()["reaction"]] == pytest.approx(rod.reaction(HOT))


@pytest.mark.slow
def test_a_probe_sees_values_ambients_and_loads_together():
    rod = Part(ROD, [1, 3], [(robin(0.5, 4), N)], [HOT, {"at": 0.6, "value": 1}], 0.7)
    run = rod.solve(BodyLoad(0.3), probe=BodyLoad(2), eps=0.03)
    assert_gives(run, rod.spread(2) @ rod.field(rod.spread(0.3)))


@pytest.mark.slow
def test_the_affine_field_slopes_along_a_robin_face():
    plate = Part(np.zeros((2, 3), int), [1], [(D, N), (N, robin(0.8))], [HOT], [0.6, 0.9])
    run = plate.solve(eps=0.02)
    assert_gives(run, plate.energy())
    assert [run.report()["reaction"]] == pytest.approx(plate.reaction(HOT))


PULLED = {"face": "x+", "components": ["x"], "value": 0.01}
SHEARED = {"face": "y+", "value": [0.3, -0.4]}
LARGER = {
    "a pulled plate": lambda: Part(SMALL, [1, 2], [(D, N), FREE], [PULLED], [1, 1.4], nu=0.3),
    "a hot wall and voids": lambda: Part(
        PLATE, [1, 0], [(N, robin(2)), FREE], [HOT | {"face": "x-"}]
    ),
    "a periodic axis": lambda: Part(SMALL, [1, 2], [(D, N), (P, P)], [HOT]),
    "a volume that slopes along two axes of a Robin face": lambda: Part(
        np.zeros((2, 2, 2), int),
        [1],
        [FREE, FREE, (N, robin(0.5))],
        [{"at": [0, 0, 0]}, {"at": [0.5, 1, 0], "value": 3}],
        [0.8, 1, 1.3],
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", LARGER)
def test_the_expression_gives_the_energy_of_a_larger_part(name):
    part = LARGER[name]()
    run = part.solve(eps=1e-3)
    assert_gives(run, part.energy(), predicted)
    assert [run.report()["reaction"]] == pytest.approx(part.reaction(part.supports[-1]))


@pytest.mark.slow
def test_the_expression_gives_a_probe_on_a_foundation_that_has_moved():
    ends = [(robin(0.6, [0.2, -0.1]), N), (D, N)]
    plate = Part(SMALL, [1, 2], ends, [SHEARED], [1, 0.8], nu=0.3)
    run = plate.solve(PointLoad([1, 0], [1, 0.5]), probe=FaceLoad([1, 2], "x-"), eps=1e-3)
    wanted = plate.spread([1, 2], face="x-") @ plate.field(plate.point([1, 0], [1, 0.5]))
    assert_gives(run, wanted, predicted)


def test_the_reaction_to_a_vector_is_the_force_along_it():
    plate = Part(SMALL, [1, 2], [FREE, (D, N)], [SHEARED], nu=0.3)
    wanted = np.dot(plate.reaction(SHEARED), [0.6, -0.8])
    assert plate.solve().report()["reaction"] == pytest.approx(wanted)


def test_too_few_calls_still_give_an_upper_bound_on_the_energy():
    rod = Part(ROD, [1, 20], [(D, N)], [HOT])
    run = rod.solve(eps=0.01, kappa=1.1)
    assert run.report()["upper_bound_only"]
    assert run.simulate() > 1.01 * rod.energy()
    assert run.sample(1).low <= rod.energy()


@pytest.mark.slow
@pytest.mark.parametrize("case", [stored_energy, probed])
def test_pickles_and_ir_files_keep_the_offset(case, tmp_path):
    run, wanted = case()
    assert pickle.loads(pickle.dumps(run)).report() == run.report()
    run.save(tmp_path / "run.json")
    members = getattr(run, "experiments", [run])[::-1]  # The file of "minus" sorts first.
    for file, member in zip(sorted(tmp_path.iterdir()), members, strict=True):
        copy = blockir.load(file)
        assert type(copy) is type(member)
        assert (copy.to_qasm(), copy.report()) == (member.to_qasm(), member.report())
    assert run.classical == pytest.approx(wanted)


@pytest.mark.parametrize("case", [stored_energy, probed])
def test_a_sampled_interval_holds_the_result_with_95_percent_confidence(case):
    run, wanted = case()
    samples = [run.sample(seed) for seed in range(100)]
    assert all(each.low <= each.value <= each.high for each in samples)
    assert np.mean([each.low <= wanted <= each.high for each in samples]) >= 0.95
    assert np.median([each.high - each.low for each in samples]) <= 0.16 * abs(wanted)


def test_counts_of_the_readout_qubit_give_the_energy():
    run, wanted = stored_energy()
    ones = round(1e8 * run.probability())
    found = run.from_counts({0: (ones, 10**8)})
    assert found.value == pytest.approx(run.simulate(), rel=1e-6)
    assert 0.9 * wanted < found.low <= wanted <= found.high < 1.1 * wanted


def test_the_likeliest_outcome_of_the_phase_estimation_gives_the_energy():
    run, wanted = stored_energy()
    estimation = run.phase_estimation()
    turns = math.asin(math.sqrt(run.probability())) / math.pi
    outcome = round(turns * 2 ** len(estimation.outcome_qubits))
    assert estimation.value(outcome) == pytest.approx(wanted, rel=2 * run.eps)
    assert pickle.loads(pickle.dumps(estimation)).value(outcome) == estimation.value(outcome)


def test_the_error_bound_of_a_probe_does_not_grow_with_a_uniform_ambient():
    bounds = []
    for ambient in (0, 20, 1e4):
        rod = Part(ROD, [1, 3], [(robin(2, ambient), N)])
        run = rod.solve(BodyLoad(1), probe=PointLoad(1, 1))
        assert run.classical == pytest.approx(rod.point(1, 1) @ rod.field(rod.spread(1)))
        bounds.append(run.error_bound)
    assert bounds == pytest.approx([bounds[0]] * 3)


@pytest.mark.filterwarnings("ignore:the cost may be")
def test_an_offset_that_is_only_estimated_is_reported_as_such(monkeypatch):
    monkeypatch.setattr(lattice, "COARSE_UNKNOWNS", 16**2)
    square = blockir.Poisson(boundary=[(D, N), FREE], supports=HOT)
    probe = BodyLoad(1, blockir.Box([0.3, 0.3], [0.6, 0.6]))
    with pytest.warns(UserWarning, match="offset, is an estimate.*too high or too low"):
        run = blockir.solve(square, elements=4096, probe=probe, kappa=5)
    assert run.report()["estimated_offset"] is True
    assert "may lie to either side" in str(run)
    assert "estimated_offset" not in probed()[0].report()
