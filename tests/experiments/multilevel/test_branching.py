"""A branch runs while its index is not 0, so it must leave that register alone."""

import numpy as np
import pytest

import blockir
from blockir.experiments.multilevel.nodes.branching import Branches
from blockir.ir import Adjoint, Grid, Product, Space
from blockir.ir.expressions.states import Superposition
from support.blocks import assert_close, block

GRID = Grid.of(2)
NOTHING, LOW = Space(GRID, (0, 1)), Space(GRID, (1,))
STATE = Superposition(NOTHING, (0,), (0.6, 0.8))


def test_a_branch_may_project_on_its_own_qubits():
    projector = Product([STATE, Adjoint(STATE)])
    encoding = blockir.compile(Branches((projector, projector), (1, 2), (1,)))
    assert_close(block(encoding), np.kron(np.diag([1, 2]), np.outer([0.6, 0.8], [0.6, 0.8])))


def test_a_branch_that_projects_on_its_index_is_refused():
    index = Superposition(LOW, (1,), (0.6, 0.8))
    through = Product([Adjoint(index), index])
    with pytest.raises(blockir.BlockirError, match="must not project on its index"):
        blockir.compile(Branches((Product([through, through]),) * 2, (1, 2), (1,)))
