from fractions import Fraction as F
from functools import partial
from itertools import combinations_with_replacement, product

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from blockir.ir import Grid
from blockir.ir.oracles.combinations import And, Or, Xor
from blockir.ir.oracles.pictures import Table
from blockir.ir.oracles.shapes import Ball, Interval, Stripes, Wall
from blockir.synthesis import objectives
from blockir.synthesis.builder import ONE, Builder, bit
from blockir.synthesis.oracles.ball_constants import _all_digits
from blockir.synthesis.oracles.interval import in_interval
from blockir.synthesis.oracles.reader import OracleReader
from support.gates import builder, evaluate, kinds, negative, truth_table

OBJECTIVES = ["cx", "qubits"]


def value_of(oracle, widths, objective):
    b = Builder(Grid.of(*widths), objectives.OBJECTIVES[objective])
    return truth_table(b, partial(OracleReader(b, wall=None).value, oracle))


def test_every_interval_and_its_cost():
    e = np.arange(16)
    for low, high in combinations_with_replacement(range(17), 2):
        b = builder(4)
        table = truth_table(b, partial(in_interval, b, 0, low, high))
        assert_array_equal(table, (low <= e) & (e < high))
        assert kinds(b)["and"] <= (4 - 2 if low + high == 16 else 2 * (4 - 1))


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("count", [1, 2, 3, 4, 7, 10, 31, 32, 100])
def test_an_element_belongs_to_the_stripe_that_holds_its_centre(count, objective):
    wanted = [int((e + F(1, 2)) / 32 * count) % 2 for e in range(32)]
    assert_array_equal(value_of(Stripes(0, count), [5], objective), wanted)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(
    ("widths", "center", "radius"),
    [
        ((4, 4), (F(1, 2), F(1, 2)), F(3, 10)),
        ((4, 3), (F(3, 10), F(9, 10)), F(1, 3)),  # Across the edge, with weights to be rounded.
        ((4, 4), (F(9, 32), F(9, 32)), F(5, 16)),  # Centres at 3, 4, 5 lie on the surface.
        ((3, 3), (F(1, 3), F(1, 16)), F(1, 3) - F(1, 16)),  # So does one here, with rounding.
        ((3, 3), (F(1, 3), F(1, 16)), F(1, 3) - F(1, 16) + F(1, 10**9)),
        ((2, 3, 2), (F(0), F(1, 7), F(1)), F(1, 2)),
        ((1, 1), (F(1, 5), F(1, 2)), F(2, 5)),
        ((5,), (F(2, 3),), F(1, 5)),
        ((2, 2), (F(1, 2), F(1, 2)), F(0)),
        ((2, 2), (F(1, 2), F(1, 2)), F(1)),
    ],
)
def test_a_ball_holds_the_centres_strictly_inside_it(widths, center, radius, objective):
    def squares(width, c):
        centres = [(e + F(1, 2)) / 2**width for e in range(2**width)]
        return [min((x - c + image) ** 2 for image in (-1, 0, 1)) for x in centres]

    per_axis = list(map(squares, widths, center))
    wanted = [sum(parts) < radius**2 for parts in product(*per_axis[::-1])]
    assert_array_equal(value_of(Ball(center, radius), widths, objective), wanted)


def test_the_ands_of_a_ball_grow_with_the_square_of_m():
    for m in (8, 16, 32):
        b = Builder(Grid.of(m, m))
        OracleReader(b, wall=None).value(Ball((F(1, 2), F(1, 2)), F(3, 10)))
        assert kinds(b)["and"] <= 2.5 * m**2


# An 8 × 8 grid, and two more qubits: a control, and the caller's answer about the wall.
STATES = np.arange(256)
X, Y, BEYOND = STATES % 8, STATES // 8 % 8, STATES >= 128
PIXELS = np.random.default_rng(0).random((8, 8)) < 0.5
PICTURE, BAND, WALL = Table.of(PIXELS), Interval(1, 1, 6), Wall(0, True)
IN_PICTURE, IN_BAND = PIXELS[Y, X], (Y >= 1) & (Y < 6)
COMBINATIONS = [
    (PICTURE, IN_PICTURE),
    (And(()), STATES >= 0),
    (Or(()), STATES < 0),
    (And((BAND, WALL, Stripes(0, 4))), IN_BAND & BEYOND & (X // 2 % 2 == 1)),
    (Or((BAND, PICTURE)), IN_BAND | IN_PICTURE),
    (Xor((BAND, PICTURE, WALL, And(()))), ~(IN_BAND ^ IN_PICTURE ^ BEYOND)),
    (And((BAND, PICTURE, Table.of(PIXELS.T))), IN_BAND & IN_PICTURE & PIXELS[X, Y]),
    # Half an axis is one index qubit, which then controls a picture that reads it too.
    (And((Interval(0, 4, 8), PICTURE)), (X >= 4) & IN_PICTURE),
    (And((Interval(0, 0, 4), PICTURE)), (X < 4) & IN_PICTURE),
    (And((Interval(1, 4, 8), PICTURE)), (Y >= 4) & IN_PICTURE),
    (And((Stripes(0, 8), PICTURE)), (X % 2 == 1) & IN_PICTURE),
]


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(("oracle", "wanted"), COMBINATIONS)
def test_combined_oracles_agree_as_bits_and_as_signs(oracle, wanted, objective):
    def reader():
        return OracleReader(
            Builder(Grid.of(3, 3, dof_qubits=2), objectives.OBJECTIVES[objective]),
            lambda wall: bit(7),
        )

    for read in (OracleReader.value, OracleReader.short_value):
        fresh = reader()
        assert_array_equal(truth_table(fresh.b, partial(read, fresh, oracle)), wanted)
    assert reader().short_value(oracle).mask.bit_count() <= 1
    for control in (ONE, bit(6)):
        fresh = reader()
        fresh.sign(oracle, control)
        assert_array_equal(negative(fresh.b), wanted & evaluate(control, 8))


@pytest.mark.parametrize("denominator", [3, 7, 10, 12])
def test_rounding_the_weights_of_a_sum_changes_no_comparison(denominator):
    # With many equal weights, the rounding errors all lean the same way.
    for numerator, count in product([1, 2, -5], [1, 5, 40]):
        weight = F(numerator, denominator)
        for bound in (count * weight + F(k, 100) for k in (-1, 0, 1)):
            shift, whole_bound = _all_digits([weight] * count, bound)
            for taken in range(count + 1):
                rounded = taken * round(weight * 2**shift)
                assert (rounded < whole_bound) == (taken * weight < bound)
