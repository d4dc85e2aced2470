"""`blockir modes`."""

import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import blockir
from support.parts import FREE, D, N
from support.vibrations import Vibrating

CANTILEVER = Path(__file__).parents[2] / "examples" / "cantilever.toml"
STRING = 'operator = "poisson"\ndim = 1\nboundary = "dirichlet"\nelements = 3\ndensity = 4\n'
BEAM = 'operator = "elasticity"\nboundary = [["dirichlet", "neumann"], "neumann"]\n'
LOWEST = 6 / 5 / 4
"""The two free nodes of the string move together, with the stiffness 1 and the mass 4 × 5/6."""


@pytest.fixture(autouse=True)
def problems(cli):
    Path("string.toml").write_text(STRING)
    Path("beam.toml").write_text(BEAM + "elements = [6, 2]\n")


def test_the_cantilever_prints_its_frequencies_their_masses_and_the_cost(cli):
    phases = np.zeros((4, 10), int)
    phases[1, 1:6] = 1
    materials = {"density": [2700, 7850], "spacing": 1e-3, "nu": [0.33, 0.3]}
    values, masses = Vibrating(phases, [70e9, 210e9], [(D, N), FREE], **materials).spectrum()
    out = cli("modes --elements 10,4", CANTILEVER).out
    rows = np.array(re.findall(r"^ +[123] +(\S+) +(\S+) +(\S+)%$", out, re.M), float)
    assert rows[:, 0] == pytest.approx(np.sqrt(values[:3]) / (2 * np.pi))
    assert rows[:, 1] == pytest.approx(values[:3])
    assert rows[:, 2] == pytest.approx(100 * masses[:3], rel=1e-3)
    assert "effective mass along y" in out
    headings = re.findall(r"^(Answer|Whole estimate|One run)", out, re.M)
    assert headings == ["Answer", "Whole estimate", "One run"]
    runs, whole, one = (
        float(number.replace(",", ""))
        for number in re.findall(r"^ +(?:runs|T count) +([\d,.e+]+)", out, re.M)
    )
    assert whole == pytest.approx(runs * one, rel=0.02)


def test_json_is_the_report_for_the_direction_and_the_count(cli):
    report = cli("modes beam.toml --direction x --count 4 --eps 0.01 --json").json
    assert report == blockir.modes("beam.toml", direction="x", count=4, eps=0.01).report()
    assert (len(report["modes"]), report["direction"]) == (4, "x")


def test_sample_gives_an_interval_around_the_eigenvalue(cli):
    sampled = cli("modes string.toml --sample --seed 1 --json").json["sampled"]
    assert 0.99 * LOWEST < sampled["low"] <= LOWEST <= sampled["high"] < 1.01 * LOWEST
    assert "95% interval" in cli("modes string.toml --eps 0.1 --sample").out


@pytest.mark.slow
def test_the_written_circuit_is_the_phase_estimation_and_verifies(cli):
    line = "modes string.toml --eps 0.9"
    report = cli(f"{line} -o whole.json --json").json
    whole = blockir.load("whole.json")
    assert type(whole) is blockir.PhaseEstimation
    assert report["total"]["toffoli"] == report["repetitions"] * whole.resources.toffoli
    assert cli("verify whole.json").status == 0

    assert cli(f"{line} -o whole.qasm --readable").status == 0
    assert Path("whole.qasm").read_text() == cli(f"{line} -o - --readable").out
    assert cli("verify string.toml --qasm whole.qasm").status == 0
    assert cli("verify string.toml --set density=5 --qasm whole.qasm").status == 1


@pytest.mark.slow
def test_verify_takes_the_direction_and_the_count_from_the_header(cli):
    run = blockir.modes("beam.toml", elements=2, direction="x", count=4, eps=0.9)
    run.save("run.qasm")
    result = cli("verify beam.toml --elements 2 --qasm run.qasm")
    assert result.status == 0, result


def test_a_circuit_too_long_to_write_flat_names_its_blocks(cli):
    assert cli("modes string.toml --eps 1e-5 -o whole.qasm").status == 0
    whole = blockir.modes("string.toml", eps=1e-5).phase_estimation()
    assert Path("whole.qasm").read_text() == whole.to_qasm(readable=True)


def test_a_saved_file_gives_the_same_report_and_cannot_be_changed(cli):
    first = cli("modes string.toml --eps 0.3 -o whole.json --json").json
    assert cli("modes whole.json --json").json == first
    assert first["classical"] == pytest.approx(LOWEST)
    for flag in ("--count 2", "--eps 0.1", "--plot modes.png"):
        result = cli(f"modes whole.json {flag}")
        assert result.status == 2
        assert "give the problem" in result.err


@pytest.mark.slow
@pytest.mark.parametrize("problem", ["beam.toml", "string.toml"])
def test_plot_writes_a_picture(cli, problem):
    assert "modes.png" in cli(f"modes {problem} --count 1 --plot modes.png").out
    assert np.ptp(Image.open("modes.png").convert("L")) > 100


@pytest.mark.slow
def test_the_picture_shows_the_shape_of_each_mode():
    membrane = blockir.Poisson(dim=2, boundary=D)
    figure = blockir.modes(membrane, elements=[8, 5], count=2)._draw_solution()
    panels = [axes for axes in figure.axes if axes.get_title().startswith("mode")]
    x, y = np.meshgrid((np.arange(8) + 0.5) / 8, (np.arange(5) + 0.5) / 5)
    for k, axes in zip((1, 2), panels, strict=True):
        shown, wanted = axes.images[0].get_array(), np.sin(k * np.pi * x) * np.sin(np.pi * y)
        cosine = np.vdot(shown, wanted) / np.linalg.norm(shown) / np.linalg.norm(wanted)
        assert abs(cosine) == pytest.approx(1)


@pytest.mark.slow
def test_hardware_prices_all_repetitions(cli):
    report = cli("modes string.toml --eps 0.3 --hardware superconducting --json").json
    one = blockir.modes("string.toml", eps=0.3).phase_estimation().physical("superconducting")
    assert report["repetitions"] == 3
    assert 2.9 <= report["physical"]["seconds"] / one.seconds <= 4


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("poisson2d -m 12", "can move rigidly"),
        ("string.toml --set density=-1", "density"),
        ("beam.toml --direction x --count 1", "excites none"),
        ("beam.toml --direction z", "has no z"),
        ("beam.toml --count 0", "count"),
        ("beam.toml --elements 256,64 --sample", "fewer elements"),
    ],
)
def test_bad_input_is_refused_with_advice(cli, line, advice):
    result = cli(f"modes {line}")
    assert (result.status, result.out) == (2, "")
    assert advice in result.err


def test_the_other_commands_ignore_the_density(cli):
    Path("loaded.toml").write_text(STRING + '[[loads]]\nkind = "body"\nvalue = 1\n')
    for command in ("compile", "solve"):
        line = f"{command} loaded.toml --json"
        assert cli(f"{line} --set density=-1").json["toffoli"] == cli(line).json["toffoli"]
