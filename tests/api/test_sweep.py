"""A row of a sweep is the report of the same problem, built by hand."""

import itertools
import warnings
from pathlib import Path

import numpy as np
import pytest

import blockir
from blockir import BlockirError, Disk, Laminate, Mass, Picture, Poisson, Square, sweep
from blockir.api import reports

CELL = {"operator": "poisson", "conductivity": [1, 3], "microstructure": {"shape": "square"}}


def cell(shape, conductivity=(1, 3)):
    return Poisson(conductivity=conductivity, microstructure=shape)


def test_the_rows_follow_the_combinations_and_have_the_papers_counts():
    rows = sweep("poisson2d", {"m": np.arange(2, 4), "Max-Qubits": [40, 50]}, method="reference")
    assert [list(row.values())[:2] for row in rows] == [[2, 40], [2, 50], [3, 40], [3, 50]]
    assert all(row["toffoli"] == 8 * row["m"] and row["error"] is None for row in rows)
    assert all(isinstance(v, int | float | str | None) for row in rows for v in row.values())
    assert (rows[0]["N"], rows[0]["block_qubits"]) == (4, "[4, 5, 6, 7]")


@pytest.mark.parametrize("form", ["name", "file", "dict", "operator"])
def test_keys_can_be_swept_in_every_form_of_a_problem(form, tmp_path):
    file = tmp_path / "cell.toml"
    file.write_text('operator = "poisson"\n[Microstructure]\nshape = "square"')
    forms = {"name": "poisson2d-2phase", "file": file, "dict": CELL, "operator": cell(Square(0.25))}
    over = {"microstructure.vf": ["1/16"], "conductivity": [[1, 10]]}
    (row,) = sweep(forms[form], over, m=3)
    expected = blockir.compile(cell(Square(1 / 16), [1, 10]), 3)
    assert (row["alpha"], row["cx"]) == (expected.alpha, expected.resources.cx)
    assert (row["conductivity"], row["phases.1.volume_fraction"]) == ("[1, 10]", 1 / 16)
    assert CELL["microstructure"] == {"shape": "square"}


def test_a_shape_a_picture_and_a_sum_can_be_varied():
    rows = sweep(cell(Square(0.25)), {"microstructure.shape": ["disk", "laminate"]}, m=2)
    assert "radius" in rows[0]["error"]
    assert rows[1]["cx"] == blockir.compile(cell(Laminate(vf=0.25)), 2).resources.cx
    picture = cell(Picture(np.array([[0, 0.3], [0.6, 1]]), threshold=0.5))
    rows = sweep(picture, {"microstructure.threshold": [0.1, 0.9]}, m=1)
    assert [row["volume_fraction"] for row in rows] == [0.75, 0.25]
    assert [row["dofs"] for row in sweep(Poisson() + Mass(), {"dim": [1, 2]}, m=2)] == [4, 16]


def test_a_swept_option_does_not_hide_the_reports_own_key():
    (row,) = sweep("poisson1d", {"method": ["auto"]}, m=3, transform="controlled")
    assert (row["method"], row["report.method"]) == ("auto", "factored")
    assert row["transforms"] == '["controlled"]'


def test_each_command_gives_its_answer():
    rod = Poisson(dim=1, boundary="dirichlet", spacing=1 / 4, elements=4)
    (row,) = sweep(rod, {"conductivity": [2]}, "solve", loads=blockir.PointLoad(1, at=0.5))
    assert row["classical"] == pytest.approx(1 / 8)
    (row,) = sweep(rod, {"density": [4]}, "modes", count=1)
    c = np.cos(np.pi / 4)
    assert row["modes.0.eigenvalue"] == pytest.approx(96 * (1 - c) / (2 + c) / 4)
    (row,) = sweep(cell(Laminate(vf=0.5)), {"eps": [0.1]}, "homogenize", m=2)
    assert sorted([row["classical.0.0"], row["classical.1.1"]]) == pytest.approx([1.5, 2])
    assert row["total.t_total"] > 0
    (row,) = sweep(rod, {"eps": [0.1]}, "estimate")
    assert row["degree"] == blockir.compile(rod).estimate(0.1).degree


def test_a_bad_value_fails_only_its_row():
    seen = []
    rows = sweep("poisson2d-2phase", {"microstructure.vf": [7, 0.25]}, m=2, on_row=seen.append)
    assert "vf" in rows[0]["error"]
    assert (rows[0]["cx"], rows[1]["error"]) == (None, None)
    assert list(rows[0]) == list(rows[1]) == list(seen[1])


def test_the_warning_of_each_row_is_kept_and_passed_on(monkeypatch):
    def report(problem, m):
        warnings.warn("coarse", stacklevel=1)
        return {"cx": 1 // (m - 2)}

    monkeypatch.setitem(reports.COMMANDS, "compile", reports.SweptCommand(("m",), report))
    with pytest.warns(UserWarning, match="coarse") as caught:
        rows = sweep("poisson1d", {"m": [2, 3]})
    assert [str(each.message) for each in caught] == ["m=2: coarse", "m=3: coarse"]
    assert {Path(each.filename).name for each in caught} == {"test_sweep.py"}
    assert [(row["warnings"], row["cx"]) for row in rows] == [("coarse", None), ("coarse", 1)]


@pytest.mark.parametrize(
    ("over", "options", "message"),
    [
        ({"objectve": ["t"]}, {}, "did you mean 'objective'"),
        ({"nu": [0.3]}, {}, "unknown key 'nu'"),
        ({"m": [2]}, {"eps": 0.1}, "unknown key 'eps' for compile"),
        ({"microstructure.raduis": [0.3]}, {}, "did you mean 'radius'"),
        ({"conductivity.a": [1]}, {}, "positions 0 to 1"),
        ({"m.a": [1]}, {}, "unknown key"),
        ({}, {}, "at least one key"),
        ({"m": []}, {}, "no values"),
        ({"m": "2:4"}, {}, "list of values"),
        ({"max_qubits": [9], "max-qubits": [8]}, {}, "swept twice"),
        ({"m": [2]}, {"m": 3}, "both fixed and swept"),
        ({"m": [2]}, {"N": 3}, "not both"),
        ({"m": itertools.count()}, {}, "past the limit"),
        ({"m": range(50), "scale": range(50)}, {}, "2,500 is past the limit"),
        ({"m": [2]}, {"command": "estimate"}, "eps"),
        ({"m": [2]}, {"command": "verify"}, "unknown command"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_row(over, options, message):
    with pytest.raises(BlockirError, match=message):
        sweep(cell(Disk(0.3)), over, on_row=pytest.fail, **options)


def test_a_position_in_a_list_is_a_key():
    rows = blockir.sweep("poisson2d-2phase", {"conductivity.1": [3, 6]}, m=3)
    assert [row["alpha"] for row in rows] == pytest.approx([12, 24])
    with pytest.raises(blockir.BlockirError, match="positions 0 to 1"):
        blockir.sweep("poisson2d-2phase", {"conductivity.2": [3]}, m=3)


def test_an_option_of_another_command_names_that_command():
    with pytest.raises(blockir.BlockirError, match="an option of estimate"):
        blockir.sweep("poisson1d", {"eps": [0.1]}, m=3)
