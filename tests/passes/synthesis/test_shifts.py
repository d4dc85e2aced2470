import random

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from blockir.passes.synthesis.builder import ONE, ZERO, bit, bits
from blockir.passes.synthesis.shifts import add, add_constant, add_or_subtract, hop_either_way
from support.gates import builder, evaluate, kinds, number, permutation, toffolis

OBJECTIVES = ["cx", "qubits"]


def assert_adds(b, m, amount):
    """The lowest m qubits gain the amount, and all others stay."""
    states = np.arange(2**b.grid.qubits)
    assert_array_equal(permutation(b), states - states % 2**m + (states + amount) % 2**m)


def random_addend(rng, m):
    """Up to m + 1 digits, which read the three qubits above the register."""
    x, y, z = bits(range(m, m + 3))
    return rng.choices([ZERO, ZERO, ONE, x, y, ~z, x ^ y], k=rng.randint(1, m + 1))


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("m", [1, 2, 3, 4, 5])
def test_any_addend_is_added(m, objective):
    rng = random.Random(m)
    for addend in [random_addend(rng, m) for _ in range(12)]:
        b = builder(m + 3, objective)
        add(b, addend, range(m))
        assert_adds(b, m, number(addend, m + 3))


@pytest.mark.parametrize("m", [2, 3, 5])
@pytest.mark.parametrize(("objective", "ripple"), [("cx", False), ("qubits", True)])
def test_one_register_is_added_to_another_at_the_cost_of_an_increment(m, objective, ripple):
    b = builder(2 * m, objective)
    add(b, bits(range(m, 2 * m)), range(m), ripple=ripple)
    assert_adds(b, m, np.arange(4**m) >> m)
    assert (toffolis(b), kinds(b)["ccx"], b.circuit().work) == (2 * m - 3, 1, m - 2)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("control", [ONE, ZERO, bit(4), ~bit(4) ^ bit(5)])
def test_every_constant_is_added_where_the_control_holds(control, objective):
    for k in range(-17, 18):
        b = builder(6, objective)
        add_constant(b, k, range(4), control)
        assert_adds(b, 4, k * evaluate(control, 6))


@pytest.mark.parametrize(("k", "width"), [(1, 8), (-1, 8), (4, 6), (-4, 6)])
def test_a_power_of_two_is_one_increment_of_the_bits_from_there_up(k, width):
    b = builder(9, "cx")
    add_constant(b, k, range(8), bit(8))
    assert (toffolis(b), kinds(b)["cx"]) == (2 * width - 3, width - 1)


@pytest.mark.parametrize(("m", "idle"), [(4, 5), (5, 6), (4, 0), (5, 2), (8, 0), (9, 0)])
def test_a_frugal_increment_borrows_qubits_in_any_state(m, idle):
    b = builder(m + 1 + idle, "qubits")
    add(b, [bit(m)], range(m))
    assert_adds(b, m, evaluate(bit(m), m + 1 + idle).astype(int))
    if idle > m:
        assert (toffolis(b), b.circuit().work) == (4 * m - 2, 0)


def test_a_frugal_increment_of_a_long_lone_register_takes_few_work_qubits():
    b = builder(41, "qubits")
    add(b, [bit(40)], range(40))
    assert b.circuit().work <= 2


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("m", [1, 2, 4])
def test_the_direction_chooses_between_adding_and_subtracting(m, objective):
    rng = random.Random(m)
    for addend in [random_addend(rng, m) for _ in range(8)]:
        b, plain = builder(m + 4, objective), builder(m + 4, objective)
        add_or_subtract(b, addend, range(m), direction=m + 3)
        assert_adds(b, m, number(addend, m + 4) * np.where(evaluate(bit(m + 3), m + 4), -1, 1))
        add(plain, addend, range(m))
        assert (kinds(b) - kinds(plain)).total() <= 2 * (m - 1)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("m", [1, 2, 3, 6])
def test_a_hop_swaps_neighbours_in_pairs_that_far_chooses(m, objective):
    b = builder(m + 2, objective)
    hop_either_way(b, bit(m), m + 1, range(m))
    odd, hop, far = (evaluate(bit(qubit), m + 2) for qubit in (0, m, m + 1))
    assert_adds(b, m, hop * np.where(odd == far, 1, -1))
    if m >= 3 and objective == "cx":
        assert toffolis(b) == 2 * m - 3
