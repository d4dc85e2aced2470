"""The modes are saved whole, and `verify` fails each of their parts if it is built wrongly."""

import json
import pickle
import re
from dataclasses import replace

import numpy as np
import pytest

import blockir
from blockir.experiments.estimation import phase
from blockir.experiments.estimation.mixture import Mixture
from blockir.experiments.modes.mass_rows import MassRows
from support.parts import FREE, D, N, first_fault, robin
from support.vibrations import string, weighted_rod


def small():
    return string().modes(eps=0.9)


def long():
    """The run is small, but there are too many of them to simulate."""
    return string().modes(eps=1e-4)


def beam():
    """Even one run is too large to simulate."""
    box = blockir.Box([0.25, 0.25], [0.5, 0.75])
    part = blockir.Elasticity(E=[1, 3], microstructure=box, boundary=[(D, N), (N, robin(0.1))])
    return blockir.modes(part, elements=[5, 4], density=[2, 5], eps=0.1)


def holed():
    part = blockir.Poisson(
        conductivity=[1, 0], microstructure=blockir.Square(0.25), boundary=[(D, N), FREE]
    )
    return blockir.modes(part, elements=4, density=blockir.Field(lambda x, y: 1 + x, 2), eps=0.1)


def test_ir_files_and_pickles_open_whole(tmp_path):
    run = weighted_rod().modes(eps=0.3)
    whole = run.phase_estimation()
    run.save(tmp_path / "run.json")
    whole.save(tmp_path / "whole.json")
    runs = [blockir.load(tmp_path / "run.json"), pickle.loads(pickle.dumps(run))]
    for copy in runs:
        assert type(copy) is blockir.Modes
        assert (copy.to_qasm(), copy.report()) == (run.to_qasm(), run.report())
        assert copy.sample(1) == run.sample(1)
    wholes = [blockir.load(tmp_path / "whole.json"), pickle.loads(pickle.dumps(whole))]
    for copy in (*wholes, *(each.phase_estimation() for each in runs)):
        assert copy.circuit == whole.circuit
        assert (copy.report(), copy.value(37)) == (whole.report(), whole.value(37))


def test_the_header_alone_turns_an_outcome_into_an_eigenvalue():
    whole = small().phase_estimation()
    header = dict(re.findall(r"^// ([\w ]+): (.*)", whole.to_qasm(readable=True), re.M))
    formula = r"(\S+) x tan\^2\(theta\), where theta = pi x outcome / (\d+)"
    scale, outcomes = map(float, re.fullmatch(formula, header["value"]).groups())
    for outcome in (0, 37, 300, int(outcomes) - 5):
        assert whole.value(outcome) == pytest.approx(
            scale * np.tan(np.pi * outcome / outcomes) ** 2
        )
    assert whole.value(int(outcomes) // 2) == np.inf
    assert "least value of all repetitions" in header["accuracy"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("build", "scope"), [(small, "distribution of the outcomes matches"), (long, "stand-in")]
)
def test_a_whole_estimate_passes_and_says_how(build, scope):
    result = build().phase_estimation().verify()
    assert result, result
    assert scope in result.message


@pytest.mark.slow
def test_a_run_too_large_to_simulate_passes():
    result = blockir.modes(blockir.Poisson(dim=1, boundary=D), elements=2**14).verify()
    assert result, result


@pytest.mark.slow
@pytest.mark.parametrize("build", [beam, holed])
def test_a_right_expression_passes_on_the_mesh(build):
    assert first_fault(build()) is None


def heavier_rows(monkeypatch):
    right = MassRows.operator
    monkeypatch.setattr(MassRows, "operator", lambda self, t: right(self, t / 1.01))


def no_density(monkeypatch):
    monkeypatch.setattr(MassRows, "_weigh", lambda self, factors: None)


def start_along_x(monkeypatch):
    right = MassRows.start
    monkeypatch.setattr(MassRows, "start", lambda self, rows, _, mean: right(self, rows, 0, mean))


def unnormalized_start(monkeypatch):
    right = MassRows.start
    monkeypatch.setattr(
        MassRows, "start", lambda self, rows, axis, mean: right(self, rows, axis, 1.5 * mean)
    )


@pytest.mark.parametrize(
    ("damage", "name"),
    [(heavier_rows, "function's mass"), (no_density, "mass"), (start_along_x, "momentum")],
)
def test_wrong_mass_rows_or_a_wrong_start_fail_on_the_mesh(monkeypatch, damage, name):
    damage(monkeypatch)
    assert name in first_fault(beam())


@pytest.mark.parametrize("damage", [heavier_rows, no_density, unnormalized_start])
def test_verify_fails_wrong_mass_rows_or_a_wrong_start(monkeypatch, damage):
    damage(monkeypatch)
    result = weighted_rod().modes(eps=0.3).verify()
    assert result.status in ("wrong-block", "false-claim"), result


@pytest.mark.slow
def test_a_start_that_is_not_normalized_fails_on_a_large_grid(monkeypatch):
    unnormalized_start(monkeypatch)
    result = blockir.modes(blockir.Poisson(dim=1, boundary=D), elements=2**14).verify()
    assert result.status in ("wrong-block", "false-claim"), result


@pytest.mark.slow
@pytest.mark.parametrize("build", [small, long])
def test_a_reflection_about_one_state_fails(monkeypatch, build):
    right = phase.grover_iterate
    monkeypatch.setattr(phase, "grover_iterate", lambda *given, system: right(*given))
    assert build().phase_estimation().verify().status == "wrong-block"


@pytest.mark.slow
@pytest.mark.parametrize("build", [small, long])
def test_a_reflection_about_the_rows_of_the_stiffness_fails(monkeypatch, build):
    right = Mixture.reflected.fget
    monkeypatch.setattr(Mixture, "reflected", property(lambda self: right(replace(self, block=0))))
    assert build().phase_estimation().verify().status == "wrong-block"


@pytest.mark.parametrize(
    "change",
    [
        {"classical": 1.3},
        {"classical": 1.1, "eigenvalues": [1.1, 6]},
        {"classical": 1.3, "eigenvalues": [1.3, 6]},
        {"masses": [0.99, 0]},
        {"scale": 1.0},
    ],
    ids=str,
)
def test_a_file_that_states_other_modes_fails(change, tmp_path):
    document = json.loads(string().modes(eps=0.01).to_json())
    document["modes"] |= change
    (tmp_path / "run.json").write_text(json.dumps(document))
    assert blockir.load(tmp_path / "run.json").verify().status == "false-claim"


@pytest.mark.parametrize("change", [{"masses": [0.8]}, {"masses": [0, 0]}, {"eigenvalues": [0, 6]}])
def test_a_file_without_an_excited_mode_is_refused(change, tmp_path):
    document = json.loads(small().to_json())
    document["modes"] |= change
    (tmp_path / "run.json").write_text(json.dumps(document))
    with pytest.raises(blockir.BlockirError, match="each mode needs"):
        blockir.load(tmp_path / "run.json")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "status"),
    [
        (r"ry\([-\d.e]+\)", "ry(0.125)", "wrong-block"),
        (r"tan\^2", "cot^2", "false-claim"),
        (r"density: 1.0", "density: 2.0", "false-claim"),
        (r"repetitions: 3", "repetitions: 1", "false-claim"),
    ],
)
def test_a_qasm_file_fails_with_one_angle_or_statement_changed(old, new, status):
    whole = small().phase_estimation()
    text, count = re.subn(old, new, whole.to_qasm(readable=True), count=1)
    assert count == 1
    assert whole.verify(qasm=text).status == status
