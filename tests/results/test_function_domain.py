"""`function` fits f only where the spectrum can lie."""

import math
import pickle
import warnings

import numpy as np
import pytest
from scipy.linalg import expm, sqrtm

import blockir
from blockir.algorithms import functions
from support import fem
from support.blocks import block

pytestmark = pytest.mark.filterwarnings("error:f.K. gets an alpha")

ROD = blockir.Poisson(dim=1, boundary="dirichlet")
MATRIX = fem.poisson([2], boundary="dirichlet")
"""Its eigenvalues run from 0.382 to 3.618."""


@pytest.fixture(scope="module")
def root():
    return blockir.compile(ROD, m=2).function(math.sqrt, 1e-5, domain=(0.3, 4))


@pytest.mark.parametrize(
    ("name", "m", "t"), [("poisson1d", 3, 5), ("poisson1d", 3, 50), ("poisson2d-2phase", 2, 1)]
)
def test_the_heat_kernel_has_an_alpha_near_1(name, m, t):
    kernel = blockir.compile(name, m=m).function(lambda x: math.exp(-t * x), 1e-5)
    assert np.linalg.norm(block(kernel) - expm(-t * fem.PAPER[name](m)), 2) <= 1e-5
    assert kernel.alpha < 1.3


@pytest.mark.parametrize("name", ["poisson2d", "elasticity2d"])
def test_so_it_has_on_a_large_grid(name):
    assert 1 <= blockir.compile(name, m=12).function(lambda x: math.exp(-5 * x), 1e-4).alpha < 1.3


def test_an_indefinite_operator_keeps_its_negative_eigenvalues():
    kernel = (blockir.compile(ROD, m=2) - 1).function(lambda x: math.exp(-2 * x), 1e-5)
    assert np.linalg.norm(block(kernel) - expm(2 * np.eye(4) - 2 * MATRIX), 2) <= 1e-5


def test_the_padding_is_no_part_of_the_spectrum():
    found = block(blockir.compile(ROD, N=3).function(math.log, 1e-4))[:3, :3]
    assert np.linalg.norm(expm(found) - MATRIX[:3, :3], 2) <= 4e-4


def test_the_padding_holds_f_of_0_if_f_is_smooth_there():
    kernel = blockir.compile(ROD, N=3).function(lambda x: math.exp(-x), 1e-6)
    assert np.linalg.norm(block(kernel) - expm(-np.pad(MATRIX[:3, :3], (0, 1))), 2) <= 1e-6


def test_a_square_root_works_on_its_domain(root):
    assert np.linalg.norm(block(root) - sqrtm(MATRIX), 2) <= 1e-5
    assert root.alpha < 1.3 * math.sqrt(3.62)


def test_it_takes_a_control(root):
    assert np.linalg.norm(block(root.controlled()) - sqrtm(MATRIX), 2) <= 1e-5
    assert root.controlled().verify(require_all=True)


def test_files_and_pickles_keep_it(root, tmp_path):
    root.save(tmp_path / "root.json")
    for opened in (blockir.load(tmp_path / "root.json"), pickle.loads(pickle.dumps(root))):
        assert opened.to_qasm() == root.to_qasm()
        assert opened.verify(require_all=True)
    other = blockir.compile(opened, objective="t")
    assert np.linalg.norm(block(other) - sqrtm(MATRIX), 2) <= 1e-5


@pytest.mark.parametrize(
    ("problem", "m", "domain", "cause"),
    [
        (ROD, 2, (0.4, 4), "misses part of the spectrum"),
        (ROD, 2, (0, 3.6), "misses part of the spectrum"),
        ("poisson1d", 12, (1e-9, 4), "misses part of the spectrum"),
        ("poisson2d", 12, (0, 3), "misses part of the spectrum"),
        (ROD, 2, (4, 0), "must be below its high end"),
        (ROD, 2, (0, np.nan), "domain: "),
        (ROD, 2, (0, 4j), "domain: "),
        (ROD, 2, (0, 1, 4), "must be a pair"),
        (ROD, 2, 4, "must be a pair"),
    ],
)
def test_a_bad_domain_is_refused_with_its_cause(problem, m, domain, cause):
    with pytest.raises(blockir.BlockirError, match=cause):
        blockir.compile(problem, m=m).function(math.cos, 1e-3, domain)


def test_an_alpha_far_above_the_function_gets_a_warning(monkeypatch):
    """Without the bounded fit, as past the limit on the degree, f counts outside the spectrum."""
    monkeypatch.setattr(functions, "bounded_series", lambda *_: None)
    with pytest.warns(UserWarning, match="it will rarely succeed"):
        kernel = blockir.compile(ROD, m=2).function(lambda x: math.exp(-5 * x), 1e-5)
    assert kernel.alpha > 4 * np.linalg.norm(expm(-5 * MATRIX), 2)
    assert np.linalg.norm(block(kernel) - expm(-5 * MATRIX), 2) <= 1e-5


NEUMANN_ROD = {"dim": 1, "boundary": "neumann"}


@pytest.mark.parametrize(
    "operator",
    [
        blockir.Poisson(**NEUMANN_ROD, supports=[blockir.Support(face="x-")]),
        blockir.Poisson(dim=1, bloch=[1.0]),
        blockir.Poisson(dim=1, boundary={"robin": 2}),
        blockir.Poisson(dim=1) @ blockir.Poisson(dim=1),
        blockir.Poisson(**NEUMANN_ROD) + blockir.Diagonal(lambda x: 1 + x, **NEUMANN_ROD),
    ],
    ids=["supports", "bloch", "robin", "square", "potential"],
)
def test_a_heat_kernel_on_a_large_grid_has_an_alpha_near_1(operator):
    heat = blockir.compile(operator, m=10).function(lambda x: math.exp(-3 * x), 1e-3)
    assert heat.alpha < 1.5


def test_a_large_alpha_is_told_where_the_spectrum_cannot_be_proved_positive():
    operator = blockir.Poisson(**NEUMANN_ROD, scale=2) - blockir.Poisson(**NEUMANN_ROD, scale=1)
    cubed = blockir.compile(operator @ operator @ operator, m=10)
    with pytest.warns(UserWarning, match="rarely succeed.*domain"):
        cubed.function(lambda x: math.exp(-x / 4), 1e-3)


@pytest.mark.parametrize(("dim", "m", "low"), [(1, 10, 1e-4), (3, 20, 0.5)])
def test_a_domain_above_the_least_eigenvalue_of_a_large_grid_is_refused_or_doubted(dim, m, low):
    encoding = blockir.compile(blockir.Poisson(dim=dim, boundary="dirichlet"), m=m)
    with warnings.catch_warnings(action="error"), pytest.raises(Exception, match=r"^domain: "):
        encoding.function(math.sqrt, 1e-3, (low, 6))


def test_a_function_of_a_long_walk_assembles_no_matrix():
    assert (
        blockir.compile("poisson1d", m=3).walk(2**15).function(math.cos, 1e-2).resources.cx > 2**15
    )


def test_the_zero_rows_of_a_support_need_not_lie_in_the_domain():
    rod = blockir.Poisson(**NEUMANN_ROD, supports=[blockir.Support(face="x-")])
    root = blockir.compile(rod, elements=3).function(math.sqrt, 1e-4, (0.19, 4))
    free = root.expression.to_sparse().toarray()[1:, 1:]
    assert free @ free == pytest.approx(np.array([[2, -1, 0], [-1, 2, -1], [0, -1, 1]]), abs=4e-4)
