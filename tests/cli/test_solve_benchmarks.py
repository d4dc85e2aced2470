"""The textbook problems in examples/, and files of parts with prescribed values."""

import re
from pathlib import Path

import numpy as np
import pytest

import blockir
from support.parts import Part

EXAMPLES = Path(__file__).parents[2] / "examples"
ROD = """operator = "poisson"
elements = 3
conductivity = [1, 3]
microstructure = { shape = "laminate", axis = "x", vf = 0.3 }
boundary = [[%s, "neumann"]]
[[supports]]
face = "x+"
value = 2
"""
PROBLEMS = {
    "energy": ROD % '"dirichlet"',
    "ambient": ROD % "{ robin = 0.5, ambient = 4 }",
    "probe": ROD % '"dirichlet"' + '[probe]\nkind = "point"\nat = 0.3\nvalue = 1\n',
}


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "compliance", "calls"),
    [("mbb-beam", 1007.022, 320), ("plate-with-hole", 1.1820443, 85)],
)
def test_a_compliance_and_its_calls(name, compliance, calls):
    """The published compliance has seven digits."""
    run = blockir.solve(EXAMPLES / f"{name}.toml")
    assert run.classical == pytest.approx(compliance, rel=5e-7)
    assert run.calls <= calls


@pytest.mark.slow
def test_the_nafems_plate(cli):
    path = EXAMPLES / "nafems-t4.toml"
    assert blockir.solve(path).classical == pytest.approx(18.243766, abs=5e-7)
    coarse = cli("solve --elements 6,10 --set spacing=0.1 --json", path).json
    assert coarse["classical"] == pytest.approx(17.953960, abs=5e-7)


@pytest.mark.slow
def test_the_bimetal_strip_bends_upwards_as_scikit_fem_gives_it():
    is_brass = np.repeat([1, 0], 4)[:, None] * np.ones(64, int)
    strip = Part(is_brass, [200e9, 100e9], None, [{"face": "x-"}], 0.0005, nu=[0.3, 0.34])
    u = strip.field(strip.expansion(np.where(is_brass, 1.9e-3, 1.2e-3)))
    wanted = strip.point([0, 1], [1, 0.5]) @ u
    assert wanted > 0
    found = blockir.solve(EXAMPLES / "bimetal-strip.toml").classical
    assert found == pytest.approx(wanted, rel=1e-7)


def test_a_prescribed_displacement_gives_the_energy_and_the_reaction():
    supports = [{"face": "x-"}, {"face": "x+", "components": ["x"], "value": 0.01}]
    plate = blockir.Elasticity(boundary="neumann", supports=supports)
    run = blockir.solve(plate, elements=[16, 8])
    assert run.classical == pytest.approx(5.0340487e-5, rel=1e-7)
    assert run.report()["reaction"] == pytest.approx(5.0340487e-3, rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_verify_passes_a_written_file_and_fails_a_false_offset_or_another_value(cli, name):
    Path("rod.toml").write_text(PROBLEMS[name])
    Path("other.toml").write_text(PROBLEMS[name].replace("value = 2", "value = 2.5"))
    assert cli("solve rod.toml --eps 0.1 -o run.qasm").status == 0
    files = sorted(Path().glob("run*.qasm"))
    assert len(files) == (1 if name == "energy" else 2)
    for file in files:
        assert cli("verify rod.toml --qasm", file).status == 0
    assert cli("verify other.toml --qasm", file).status == 1
    text, count = re.subn(r"// offset: (-?)", r"// offset: \g<1>1", file.read_text())
    Path("bad.qasm").write_text(text)
    assert count == cli("verify rod.toml --qasm bad.qasm").status == 1


def test_an_ir_file_of_an_energy_gives_the_same_report(cli):
    Path("rod.toml").write_text(PROBLEMS["energy"])
    written = cli("solve rod.toml --eps 0.1 -o run.json --json").json
    assert cli("solve run.json --json").json == written
    assert written["reaction"] == pytest.approx(2 / (1 / 3 + 1 + 1))
