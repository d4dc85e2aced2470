"""A problem that `solve` cannot take is refused, with the cause and what to do."""

import pytest

import blockir
from blockir import BlockirError, BodyLoad, Box, FaceLoad, NodalLoad, PointLoad, StrainLoad
from support.parts import FREE, D, N, P, robin

LEFT = {"face": "x-"}
HOLE = {"E": [1, 0], "microstructure": Box([0.4, 0], [1, 0.7])}
PULL = PointLoad([0, -1], [1, 1])


def solve(supports=(), loads=PULL, boundary=N, elements=(5, 3), probe=None, **keys):
    part = blockir.Elasticity(supports=list(supports), boundary=boundary, elements=elements, **keys)
    return blockir.solve(part, loads=loads, probe=probe)


@pytest.mark.parametrize(
    ("supports", "motion"),
    [
        ([LEFT | {"components": ["x"]}], "move along y"),
        ([{"at": [0.2, 0]}], r"rotate about the point \[0.2, 0\]"),
        (
            [{"at": [0, 1], "components": "x"}, {"at": [0.6, 0], "components": "y"}],
            r"rotate about the point \[0.6, 1\]",
        ),
    ],
)
def test_a_loaded_rigid_motion_is_named(supports, motion):
    with pytest.raises(BlockirError, match=f"free to {motion}. Hold it with a support"):
        solve(supports)


def test_the_axis_of_a_hinge_is_named():
    hinge, push = {"low": [0, 0, 1], "high": [0, 1, 1]}, PointLoad([0, 0, 1], [1, 1, 0])
    with pytest.raises(BlockirError, match=r"line through \[0, 0.5, 1\] along \[0, 1, 0\]"):
        solve([hinge], push, elements=[3, 2, 2])


def test_a_heated_part_without_any_sink_is_refused():
    with pytest.raises(BlockirError, match="free to warm up"):
        blockir.solve(blockir.Poisson(boundary=[FREE, (robin(0), N)]), 2, loads=BodyLoad(1))


@pytest.mark.parametrize(
    ("support", "message"),
    [
        ({"at": [1.2, 0]}, "a fraction of the domain, from 0 to 1"),
        ({"low": [-0.1, 0], "high": [1, 0]}, "a fraction of the domain, from 0 to 1"),
        ({"face": "z-"}, "no face z-"),
        ({"at": [0, 0, 0]}, "at: "),
        ({"low": [0.6, 0], "high": [0.2, 0]}, "swap them"),
        ({"face": "x-", "low": [0.5, 0], "high": [1, 1]}, "do not reach the face x-"),
        ({}, "give a support one place"),
        ({"low": [0, 0]}, "give a support one place"),
        (LEFT | {"at": [0, 0]}, "give a support one place"),
        (LEFT | {"components": ["z"]}, "only 2 for each node"),
        (LEFT | {"components": [1, 0]}, r'meant as a mask; name the components, as in \["x"\]'),
        (LEFT | {"kind": "roller"}, r'no kind; for a roller, give components = \["x"\]'),
        (LEFT | {"components": ["x", 0]}, "names a component twice"),
        (LEFT | {"components": ["x"], "value": [1, 2]}, "one for each of those"),
        ({"at": [0.8, 1 / 3]}, "only void elements.*move it to the part"),
        ({"face": "x+", "high": 1 / 3}, "only void elements.*move it to the part"),
    ],
)
def test_a_support_that_cannot_be_placed(support, message):
    with pytest.raises(BlockirError, match=message):
        solve([LEFT, support], **HOLE)


def test_a_periodic_axis_has_no_face_to_hold():
    with pytest.raises(BlockirError, match=r'periodic axis.*boundary = "neumann"'):
        solve([LEFT], boundary=P)


@pytest.mark.parametrize(
    ("boundary", "supports"),
    [
        (N, [LEFT, {"face": "y-", "components": "y", "value": 1}]),
        ([(D, N), FREE], [{"at": [0, 1], "value": 1}]),
        ([(P, P), FREE], [{"at": [0, 0]}, {"low": [0.8, 0], "high": [1, 0], "value": 1}]),
    ],
)
def test_two_values_for_one_unknown(boundary, supports):
    with pytest.raises(BlockirError, match="two values to one unknown; keep them apart"):
        solve(supports, None, boundary)


def test_values_that_no_affine_field_takes():
    with pytest.raises(BlockirError, match=r"no affine field.*two opposite walls"):
        solve([LEFT, {"face": "x+"}, {"at": [0.4, 0], "value": 1}], None)


def test_values_that_only_move_the_part():
    with pytest.raises(BlockirError, match=r"give no energy.*two values.*add a load and a probe"):
        solve([LEFT | {"value": [1, 2]}], None)


@pytest.mark.parametrize(
    "keys", [{"supports": [LEFT | {"value": 1}]}, {"boundary": [(robin(1, 5), N), FREE]}]
)
def test_loads_beside_a_value_or_an_ambient_need_a_probe(keys):
    with pytest.raises(BlockirError, match=r"Add a table \[probe\]"):
        solve(**keys)


@pytest.mark.parametrize(
    ("end", "message"),
    [
        (robin(-1), "negative or complex h.*give h >= 0"),
        (robin(1 + 2j), "negative or complex h.*give h >= 0"),
        (robin(1, [1, 2, 3]), "one for each of the 2 components"),
        ({"dirichlet": 100}, 'make the end "neumann", and add a support such as .*value = 100'),
        ({"ambient": 20}, "needs a Robin end"),
    ],
)
def test_a_robin_end_that_solve_cannot_take(end, message):
    with pytest.raises(BlockirError, match=message):
        solve([LEFT], boundary=[(N, end), FREE])


@pytest.mark.parametrize(
    "load",
    [
        PointLoad([1, 1], [0, 1 / 3]),
        PointLoad([0, 1], [1, 0]),
        FaceLoad([0, 1], "y-", low=0.2, high=0.6),
        FaceLoad([1, 1], "x-"),
        NodalLoad([1] + [0] * 47),
        BodyLoad([1, 1], Box([0, 0], [0.2, 1])),
    ],
)
@pytest.mark.parametrize("key", ["loads", "probe"])
def test_a_load_that_acts_only_on_fixed_unknowns(load, key):
    supports = [{"low": [0, 0], "high": [0.2, 1]}, {"face": "y-", "components": "y"}]
    with pytest.raises(BlockirError, match=f"{key}: .*only on (fixed unknowns|unknowns that are)"):
        solve(supports, **{key: load})


@pytest.mark.parametrize(
    ("load", "message"),
    [
        (StrainLoad([1, 2, 3]), "3 strains, but the part has 2 phases"),
        (StrainLoad([0, 1]), "nothing is loaded"),
        (FaceLoad([1, 0], "y+", low=0.41, high=0.42), "same node.*finer mesh"),
        (FaceLoad([1, 0], "y-", low=0.6, high=1), "nothing is loaded"),
        (BodyLoad(lambda x, y: x + y), "takes 2 of them"),
    ],
)
def test_a_load_that_cannot_be_placed(load, message):
    with pytest.raises(BlockirError, match=message):
        solve([LEFT], load, **HOLE)


def test_conduction_has_no_strain():
    with pytest.raises(BlockirError, match="in conduction, give a body load"):
        blockir.solve(blockir.Poisson(dim=2, boundary=D), 2, loads=StrainLoad(1))


@pytest.mark.parametrize("keys", [{"supports": {"at": 0}}, {"boundary": [(robin(1), N), FREE]}])
def test_a_cell_to_homogenize_has_no_support_and_no_robin_end(keys):
    with pytest.raises(BlockirError, match=r"supports|Robin|periodic"):
        blockir.homogenize(blockir.Poisson(dim=2, **{"boundary": P} | keys), m=2)
