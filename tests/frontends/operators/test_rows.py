"""`Encoding.rows` picks the unpadded matrix out of the block."""

import json
import pickle

import numpy as np
import pytest
from scipy.sparse.linalg import LaplacianNd

import blockir
from tests.support import fem
from tests.support.blocks import assert_close, block


def test_the_rows_hold_scipys_laplacian():
    encoding = blockir.compile(blockir.Poisson(scheme="fd", boundary="dirichlet"), N=[5, 3])
    wanted = -LaplacianNd((3, 5), boundary_conditions="dirichlet").toarray()
    assert_close(block(encoding)[np.ix_(encoding.rows, encoding.rows)], wanted)
    assert (encoding.report()["N"], encoding.report()["m"]) == ([5, 3], [3, 2])
    assert "N = 5, 3" in repr(encoding)


def test_the_empty_component_is_padding_in_a_file_too():
    N = [3, 2, 2]
    encoding = blockir.compile(blockir.Elasticity(N=N))
    wanted = np.flatnonzero(fem.elasticity([2, 1, 1], N=N).any(axis=0)).tolist()
    assert len(wanted) == 3 * 12
    assert encoding.rows == pickle.loads(pickle.dumps(encoding)).rows == wanted


def test_a_component_that_is_merely_zero_is_no_padding():
    assert len(blockir.compile(blockir.Stencil({0: np.diag([1, 1, 1, 0])}), N=3).rows) == 12


def test_only_a_padded_file_is_version_2_and_it_keeps_its_size():
    whole, padded = (blockir.compile("poisson1d", N=N) for N in (8, 6))
    assert [json.loads(e.to_json())["version"] for e in (whole, padded)] == [1, 2]
    again = pickle.loads(pickle.dumps(padded))
    assert_close(block(again.controlled()), fem.poisson([3], N=[6]))
    with pytest.raises(blockir.BlockirError, match="size fixed"):
        blockir.compile(again, N=7)


def test_too_many_rows_are_refused():
    with pytest.raises(blockir.BlockirError, match="limit of"):
        _ = blockir.compile("poisson2d", N=10**6).rows
