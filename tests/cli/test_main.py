"""The command as a process: what it imports, what it writes, and how it ends."""

import os
import resource
import subprocess
import sys
from pathlib import Path

import pytest

from blockir.backends.qasm import qasm_writer

COMMAND = [sys.executable, "-m", "blockir"]
COMPILE = ["compile", "elasticity2d-2phase", "-m", "12"]


def test_the_main_job_imports_no_framework(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "blockir", *COMPILE, "-o", tmp_path / "c"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}
    assert "numpy" in imported
    assert not imported & {"qiskit", "cirq", "pytket", "openqasm3", "scipy", "matplotlib"}


@pytest.mark.slow
@pytest.mark.parametrize("format", ["qasm3", "ir", "qpy"])
def test_the_same_input_gives_the_same_bytes(format):
    shapes = "microstructure=[{shape=disk,radius=0.3},{shape=laminate},{shape=checkerboard}]"
    command = [*COMMAND, *COMPILE[:3], "4", "--set", shapes, "--set", "E=[1,2,3,4]"]
    outputs = {
        subprocess.check_output(
            [*command, "--format", format], env=os.environ | {"PYTHONHASHSEED": s}
        )
        for s in "12"
    }
    assert len(outputs) == 1


@pytest.mark.parametrize("arguments", [[*COMPILE, "-o", "-"], COMPILE, ["list"]])
def test_a_closed_pipe_ends_quietly(arguments):
    read, write = os.pipe()
    os.close(read)
    result = subprocess.run([*COMMAND, *arguments], stdout=write, stderr=subprocess.PIPE)
    os.close(write)
    assert (result.returncode, result.stderr) == (141, b"")


def test_a_full_disk_leaves_the_old_file(tmp_path):
    (tmp_path / "c.qasm").write_text("old")
    result = subprocess.run(
        [*COMMAND, *COMPILE, "-o", tmp_path / "c.qasm"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 2
    assert "cannot be written" in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_ctrl_c_in_the_middle_of_writing_leaves_the_old_file(cli, monkeypatch):
    def interrupted(*_):
        yield from ["x q[0];"] * 50_000
        raise KeyboardInterrupt

    Path("c.qasm").write_text("old")
    monkeypatch.setattr(qasm_writer, "write", interrupted)
    assert cli("compile poisson1d -m 3 -o c.qasm") == (130, "", "error: interrupted\n")
    assert [path.read_text() for path in Path().iterdir()] == ["old"]


def test_a_read_only_file_is_left_alone(cli, monkeypatch):
    Path("c.qasm").write_text("old")
    monkeypatch.setattr(os, "access", lambda *_: False)  # File modes do not bind the superuser.
    assert "Permission denied" in cli("compile poisson1d -m 3 -o c.qasm").err
    assert Path("c.qasm").read_text() == "old"


def test_a_link_and_the_files_mode_survive(cli):
    Path("real.qasm").touch(0o640)
    Path("link.qasm").symlink_to("real.qasm")
    cli("compile poisson1d -m 3 -o link.qasm")
    assert Path("real.qasm").read_text().startswith("OPENQASM")
    assert Path("real.qasm").stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize("columns", ["50", "80"])
def test_no_summary_of_a_command_is_cut_off(columns, cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", columns)
    _, summaries = cli("--help").out.split("Commands:")
    assert "..." not in summaries
