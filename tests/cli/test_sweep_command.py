"""`blockir sweep`: its values, its files and its ways of ending."""

import csv
from pathlib import Path

import pytest

from blockir.api.sweep import Sweep
from blockir.cli.axes import read_axis


def read_csv(name):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("m=2:4,8,x", [2, 3, 4, 8, "x"]),
        ("N=8:32", [8, 16, 32]),
        ("elements=8x2,[4,2],pixels", [(8, 2), (4, 2), "pixels"]),
        ("max-qubits=9:11", [9, 10, 11]),
        ("eps=1e-3, 1/4", [0.001, "1/4"]),
        ("conductivity=[1,10],[1,100]", [[1, 10], [1, 100]]),
        ("boundary=periodic,[dirichlet,neumann]", ["periodic", ["dirichlet", "neumann"]]),
        ("name=\"a,[b\",it's,Bob's", ["a,[b", "it's", "Bob's"]),
        ("microstructure.inside=max(x,y)<0.5,x<y", ["max(x,y)<0.5", "x<y"]),
    ],
)
def test_values_are_split_and_read(text, expected):
    assert read_axis(text)[1] == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--over m", "KEY=VALUES"),
        ("--over m=", "missing"),
        ("--over m=4:2", "empty"),
        ("--over scale=[1,2", "brackets"),
        ("--over scale=1:99999999999999999999999", "past the limit"),
        ("--over m=2 --over m=3", "twice"),
        ("--over scale=2 --set scale=3", "both fixed and swept"),
        ("--over m=2 --latex c.csv", "two outputs"),
        ("--over m=2 --plot c.txt", ".png"),
    ],
)
def test_a_bad_sweep_writes_nothing(cli, options, message):
    result = cli(f"sweep poisson1d --csv c.csv {options}")
    assert (result.status, result.out, list(Path().iterdir())) == (2, "", [])
    assert message in result.err


def test_all_outputs_have_every_row_although_the_first_fails(cli):
    line = "sweep poisson1d --method reference --over m=0:2 --csv c.csv --latex c.tex --plot c.svg"
    rows = cli(f"{line} --json", "--over", r"name==$\x$").json
    assert [row["toffoli"] for row in rows] == [None, 4, 8]
    written = read_csv("c.csv")
    assert [list(row) for row in written] == [list(row) for row in rows]
    assert (written[2]["toffoli"], written[2]["name"]) == ("8", r"'=$\x$")
    assert Path("c.tex").read_text().count(r"=\$\textbackslash{}x\$") == 3
    assert "T count" in Path("c.svg").read_text()


def test_a_sweep_in_which_every_row_fails_is_an_error(cli):
    result = cli("sweep poisson1d --over objective=cx,t")
    assert (result.status, "size is missing" in result.out) == (2, True)


def test_an_interrupted_sweep_keeps_and_prints_its_finished_rows(cli, monkeypatch):
    compute, on_disk = Sweep._row, []

    def interrupted(self, point):
        if point["m"] == 4:
            on_disk.extend(row["m"] for row in read_csv("c.csv"))
            raise KeyboardInterrupt
        return compute(self, point)

    monkeypatch.setattr(Sweep, "_row", interrupted)
    result = cli("sweep poisson1d --over m=2:5 --csv c.csv")
    assert (result.status, on_disk) == (130, ["2", "3"])
    assert [line.split()[0] for line in result.out.splitlines()[2:]] == ["2", "3"]


def test_a_file_that_only_a_later_row_reads_is_not_overwritten(cli):
    for name in ("a.csv", "b.csv"):
        Path(name).write_text("0,1\n1,0\n")
    result = cli("sweep poisson2d-2phase -m 1 --over microstructure.file=a.csv,b.csv --csv b.csv")
    assert "is an input" in result.err
    assert Path("b.csv").read_text() == "0,1\n1,0\n"
