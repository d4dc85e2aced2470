import random
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from blockir.passes.synthesis.arithmetic import at_least, bit_of_sum, plus_constant, sum_is_below
from blockir.passes.synthesis.builder import ONE, bit, bits
from support.gates import builder, evaluate, kinds, truth_table


@pytest.mark.parametrize("objective", ["cx", "qubits"])
@pytest.mark.parametrize("m", [1, 2, 5])
def test_a_number_is_compared_with_every_bound(m, objective):
    for bound in range(2**m + 2):
        b = builder(m + 3, objective)
        table = truth_table(b, partial(at_least, b, bits(range(m)), bound))
        assert_array_equal(table, np.arange(2 ** (m + 3)) % 2**m >= bound)
        if objective == "cx" and 0 < bound < 2**m:
            assert kinds(b)["and"] == len(f"{bound:0{m}b}".rstrip("0")) - 1


def test_a_frugal_comparison_takes_one_work_qubit_for_a_run_of_digits():
    b = builder(12, "qubits")
    at_least(b, bits(range(6)), 0b111111)
    assert b.circuit().work == 1


@pytest.mark.parametrize("k", range(-17, 18))
def test_each_bit_of_a_number_plus_a_constant(k):
    for j in range(4):
        b = builder(4)
        table = truth_table(b, lambda b=b, j=j: plus_constant(b, bits(range(4)), k)[j])
        assert_array_equal(table, (np.arange(16) + k) >> j & 1)
        assert kinds(b)["and"] <= 4 - 2


def random_sum(rng):
    """Products of five bits, which may repeat or contradict each other, and their sum."""
    factors = [*bits(range(5)), ~bit(0), bit(1) ^ bit(2), ONE]
    weights = [*range(-20, 21), *[1, 2, 4, -1, -2, -4] * 5]
    products = [
        (rng.choice(weights), tuple(rng.choices(factors, k=rng.randint(1, 3))))
        for _ in range(rng.randint(1, 12))
    ]
    values = (w * np.all([evaluate(v, 5) for v in its], axis=0) for w, its in products)
    return products, sum(values)


@pytest.mark.parametrize("objective", ["cx", "qubits"])
@pytest.mark.parametrize("seed", range(30))
def test_each_bit_and_the_sign_of_a_weighted_sum(seed, objective):
    rng = random.Random(seed)
    products, total = random_sum(rng)
    for position in range(7):
        b, constant = builder(5, objective), rng.randint(-40, 40)
        table = truth_table(b, partial(bit_of_sum, b, products, constant, position))
        assert_array_equal(table, (total + constant) >> position & 1)
    for bound in (int(rng.choice(total)), int(total.max()) + 1, 0, -1000):
        b = builder(5, objective)
        assert_array_equal(truth_table(b, partial(sum_is_below, b, products, bound)), total < bound)


def test_a_product_that_is_just_one_of_its_factors_does_not_overwrite_it():
    x, y, z = bits(range(3))
    products = [(1, (y,)), (1, (z,)), (1, (x, x)), (2, (x,))]
    total = np.bitwise_count(np.arange(8)) + 2 * (np.arange(8) % 2)
    b = builder(3)
    assert_array_equal(truth_table(b, partial(bit_of_sum, b, products, 1, 2)), (total + 1) >> 2 & 1)


def test_a_sum_takes_an_and_for_each_entry_or_few_work_qubits():
    products, position = [(0b111, (value,)) for value in bits(range(20))], 7
    plain, frugal = builder(20), builder(20, "qubits")
    for b in (plain, frugal):
        bit_of_sum(b, products, 5, position)
    assert kinds(plain)["and"] <= 3 * 20 + position
    assert frugal.circuit().work <= 2 * position
