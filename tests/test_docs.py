"""The manual's code runs, page by page, and its figures are the product's."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest

import blockir
from blockir.base import limits

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^```(toml|python|sh|console)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^(?:\$ )?blockir (.*)\n((?:(?!\$ |blockir ).*\n)*)", re.MULTILINE)


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def table_rows(page, heading):
    """The cells of the first table after a heading."""
    table = re.search(r"^(\|.*\n)+", text(page).partition(heading)[2], re.MULTILINE)[0]
    return [line.strip("| ").split(" | ") for line in table.splitlines()[2:]]


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(text(p))], ids=lambda p: p.name)
def test_a_pages_code_runs(page, cli, capsys):
    """A TOML block is saved under the name in its first line."""
    names = {}
    shutil.copytree(ROOT / "examples", "examples")
    for language, code in BLOCK.findall(text(page)):
        if language == "toml":
            Path(code.split()[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, names)
            capsys.readouterr()
        for line, shown in COMMAND.findall(code):
            result = cli("", *shlex.split(line))
            assert result.status == int(shown.startswith("FAILED")), (line, result)
            if language == "console":
                assert doctest.OutputChecker().check_output(shown, result.out, doctest.ELLIPSIS)


def github_anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere_on_github(page):
    """`make docs` checks the site, which lacks the README and makes its anchors differently."""
    broken = []
    for file, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", text(page))
    ):
        target = page.parent / file if file else page
        if not target.is_file():
            broken.append(file)
        elif anchor and anchor not in github_anchors(target):
            broken.append(f"{file}#{anchor}")
    assert not broken


def test_the_readmes_program_prints_what_it_shows(capsys):
    """The error of the check is rounding noise, which may differ between machines."""
    example = r"```python\n(.*?)```\s*```text\n(.*?)```"
    code, shown = re.search(example, text("README.md"), re.DOTALL).groups()
    exec(code, {})
    noise = re.compile(r"\d\.\de-1[5-7]")
    assert noise.sub("", capsys.readouterr().out) == noise.sub("", shown)


def test_the_readmes_number_of_calls_is_current():
    inverse = blockir.compile("elasticity2d-2phase", 12).estimate(1e-3)
    assert f"takes {inverse.degree / 1e6:.0f} million calls" in text("README.md")


@pytest.mark.slow
def test_the_readmes_machine_is_current():
    stated = re.search(r"[\d,]+ physical qubits for \S+ \w+", text("README.md"))[0]
    run = blockir.homogenize("elasticity2d-2phase", 10, eps=1e-3, load=[1, 0, 0])
    assert str(run.physical("superconducting")).startswith(stated)


def test_the_citation_names_this_version():
    assert f"\nversion: {blockir.__version__}\n" in text("CITATION.cff")


def keys_of(report):
    """The keys of a JSON document, at every depth."""
    if isinstance(report, dict):
        return set(report) | keys_of(list(report.values()))
    return set().union(*map(keys_of, report)) if isinstance(report, list) else set()


def explained_keys(*headings):
    """The keys that these sections of the page on reports name."""
    parts = dict(part.split("\n", 1) for part in text("docs/reference/reports.md").split("\n## "))
    return set(re.findall(r"`(\w+)`", "".join(parts[heading] for heading in headings)))


@pytest.mark.parametrize(
    ("line", "sections"),
    [
        ("compile poisson2d-2phase -m 2", ["Shared keys"]),
        ("show poisson2d-2phase -m 2", ["Shared keys", "compile"]),
        ("verify poisson1d -m 2", []),
        ("compare poisson1d -m 2 --framework qiskit --no-optimize", []),
        ("homogenize poisson2d-2phase -m 2 --simulate --sample", ["Shared keys"]),
        ("modes poisson1d --set boundary=dirichlet -m 2 --sample", ["Shared keys", "homogenize"]),
        ("compile poisson1d -m 2 --hardware superconducting", ["Shared keys"]),
        ("estimate poisson1d -m 2 --eps 0.1", ["Shared keys"]),
    ],
)
def test_every_report_key_is_explained(line, sections, cli):
    keys = keys_of(cli(line, "--json").json)
    assert keys
    assert not keys - explained_keys(line.split()[0], *sections)


def test_every_key_of_a_state_an_expectation_and_a_long_evolution_is_explained():
    encoding, state = blockir.compile("poisson1d", m=2), blockir.State([1, 2, 3, 4])
    for result in (encoding @ state, encoding.evolve(1e4, 1e-3)):
        assert not keys_of(result.report()) - explained_keys("Shared keys", "compile")
    keys = keys_of(blockir.expectation(encoding, state, eps=0.1).report())
    assert not keys - explained_keys("Shared keys", "expectation", "homogenize")


def test_every_key_of_a_whole_estimate_is_explained():
    whole = blockir.homogenize("poisson2d-2phase", 2, eps=0.1, load=[1, 0]).phase_estimation()
    explained = re.findall(r"`(\w+)`", text("docs/reference/reports.md"))
    assert not keys_of(whole.report()) - set(explained)


def test_the_readmes_table_is_current():
    rows = table_rows("README.md", "# blockir")
    assert len(rows) == 4
    for name, *pairs, gain in rows:
        theirs, ours = zip(*(map(float, pair.split(" → ")) for pair in pairs), strict=True)
        encoding = blockir.compile(name, m=12)
        cost = encoding.resources
        assert ours == (float(f"{encoding.alpha:.4g}"), cost.toffoli, cost.cx, cost.qubits)
        assert gain == f"{theirs[0] * theirs[2] / (encoding.alpha * cost.cx):.1f}×"


def test_every_limit_is_stated():
    known = [limit for limit in vars(limits).values() if isinstance(limit, limits.Limit)]
    stated = table_rows("docs/reference/limits.md", "# Size limits")
    assert stated == [[limit.what, f"{limit.most:,}"] for limit in known]


@pytest.mark.parametrize("file", sorted(ROOT.glob("examples/*.toml")), ids=lambda file: file.name)
def test_an_example_problem_verifies(file):
    assert blockir.compile(file).verify(columns=8)


def test_the_homogenization_table_is_current():
    rows = table_rows("docs/explanation/benchmarks.md", "### Homogenization")
    for name, uncompute, *stated in rows:
        load = [1, 0, 0] if "elasticity" in name else [1, 0]
        run = blockir.homogenize(name, 12, load=load, uncompute=uncompute)
        cost, whole = run.resources, run.report()["total"]
        t_count = cost.t_total(whole["precision"])
        counts = (run.calls, cost.toffoli, cost.rotations, t_count, cost.qubits, whole["runs"])
        assert stated == [*(f"{count:,}" for count in counts), f"{whole['t_total']:.1e}"]


def test_the_table_of_shapes_is_current():
    rows = table_rows("docs/explanation/benchmarks.md", "### Shapes")
    (stated,) = (row[2:4] for row in rows if "composite.toml" in row[0])
    cost = blockir.compile(ROOT / "examples/composite.toml", objective="toffoli").resources
    assert stated == [f"{cost.toffoli:,}", f"{cost.qubits:,}"]


@pytest.mark.slow
def test_the_table_of_other_operators_is_current():
    from benchmarks.paper import variants

    printed = [[str(cell) for cell in row] for row in variants()]
    stated = table_rows("docs/explanation/benchmarks.md", "### Other operators")
    assert stated
    assert not [row for row in stated if row not in printed]
