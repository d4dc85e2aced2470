"""The site's configuration and hooks, tried on a manual of a few small pages."""

import html
import json
import re
from pathlib import Path

import griffe
import nbformat
import pytest
import yaml
from mkdocs.commands.build import build
from mkdocs.config import load_config
from mkdocs.exceptions import Abort

import blockir
from blockir.cli.commands import NAMES

ROOT = Path(__file__).parent.parent
FIRST_PAGE = "tutorials/first.md"


@pytest.fixture
def site(tmp_path):
    """Build these pages with the project's mkdocs.yml, and return the folder of the tutorials."""

    def build_pages(pages):
        docs = tmp_path / "docs"
        (docs / "tutorials").mkdir(parents=True)
        for name, content in ({FIRST_PAGE: "# First\n\n## Steps\n"} | pages).items():
            (docs / name).write_text(content, encoding="utf-8")
        folders = {"docs_dir": str(docs), "site_dir": str(tmp_path / "site")}
        nav = [{"Tutorials": [FIRST_PAGE]}]
        build(load_config(str(ROOT / "mkdocs.yml"), nav=nav, plugins=["search"], **folders))
        return tmp_path / "site" / "tutorials"

    return build_pages


def notebook(markdown):
    """The code would fail if it were run, so its output can only be the stored one."""
    stored = nbformat.v4.new_output("stream", text="the stored output")
    cells = [
        nbformat.v4.new_markdown_cell(markdown),
        nbformat.v4.new_code_cell("1 / 0", outputs=[stored]),
    ]
    return nbformat.writes(nbformat.v4.new_notebook(cells=cells))


@pytest.mark.slow
def test_an_unlisted_notebook_is_in_the_navigation_with_its_outputs_and_links(site):
    built = site({"tutorials/lesson.ipynb": notebook("# Lesson\n\n[Back](first.md#steps)")})
    lesson = (built / "lesson.html").read_text(encoding="utf-8")
    assert "the stored output" in lesson
    assert 'href="first.html#steps"' in lesson
    assert 'href="lesson.html"' in (built / "first.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("link", ["missing.md", "first.md#missing"])
@pytest.mark.parametrize(("name", "write"), [("page.md", str), ("page.ipynb", notebook)])
def test_a_broken_link_or_anchor_fails_the_build(site, link, name, write, caplog):
    with pytest.raises(Abort, match="strict mode"):
        site({f"tutorials/{name}": write(f"# Page\n\n[A link]({link})")})
    assert f"'{link}'" in caplog.text


def test_the_command_reference_has_every_option_that_the_help_has(site, cli):
    last_line = (ROOT / "docs/reference/commands.md").read_text(encoding="utf-8").splitlines()[-1]
    page = (site({FIRST_PAGE: last_line}) / "first.html").read_text(encoding="utf-8")
    sections = dict(re.findall(r'<h2 id="blockir-(\w+)">(.*?</table>)', page, re.DOTALL))
    assert list(sections) == list(NAMES)
    for name, section in sections.items():
        options = set(re.findall(r"--[a-z-]+[a-z]\b", cli(name, "--help").out)) - {"--help"}
        assert options
        assert options <= set(re.findall(r"--[a-z-]+", html.unescape(section)))


def test_mathematics_becomes_mathml_and_nothing_is_loaded_from_the_internet(site):
    built = site({FIRST_PAGE: "# First\n\nIf $a < b$, then\n\n$$\n\\frac{a}{b}\n$$\n"})
    page = (built / "first.html").read_text(encoding="utf-8")
    inline, displayed = re.findall(r"<math.*?</math>", page)
    assert html.unescape(re.sub(r"<.*?>", "", inline)) == "a<b"
    assert 'display="block"' in displayed
    assert "<mfrac>" in displayed
    loaded = re.findall(r'<(?:script|link|img)\b[^>]*(?:src|href)="(.*?)"', page)
    assert loaded
    assert not [address for address in loaded if "//" in address]


def test_an_unknown_latex_command_fails_the_build(site, caplog):
    with pytest.raises(Abort, match="strict mode"):
        site({FIRST_PAGE: r"$\alhpa$"})
    assert r"unknown command '\alhpa'" in caplog.text


def test_the_search_has_its_index_and_its_worker_in_scripts(site):
    """A page at a file:// address can load nothing else."""
    built = site({})
    index = (built / "../search/search_index.js").read_text(encoding="utf-8")
    entries = json.loads(index.removeprefix("var __index = "))["docs"]
    assert "Steps" in [entry["title"] for entry in entries]
    page = (built / "first.html").read_text(encoding="utf-8")
    assert page.index('src="../search/local_worker.js"') < page.index("javascripts/bundle")
    assert "postMessage" in (built / "../search/local_worker.js").read_text(encoding="utf-8")


def test_no_page_is_twice_in_the_navigation():
    nav = yaml.safe_load((ROOT / "mkdocs.yml").read_text(encoding="utf-8"))["nav"]
    pages = re.findall(r"[\w/-]+\.(?:md|ipynb)", str(nav))
    assert len(pages) == len(set(pages)) > 1


def test_the_python_reference_starts_with_compile_and_has_each_public_name_once():
    page = (ROOT / "docs/reference/python.md").read_text(encoding="utf-8")
    names = re.findall(r"^::: blockir\.(\w+)$", page, re.MULTILINE)
    assert names[0] == "compile"
    assert sorted(names) == sorted(blockir.__all__)


def test_the_python_reference_hides_keys_and_keeps_other_attributes():
    extensions = griffe.load_extensions(str(ROOT / "docs/hooks/keys.py"))
    code = "class Disk:\n    r: Key[Real, float] = key()\n    E: Amount = key()\n    area: float"
    with griffe.temporary_visited_module(code, extensions=extensions) as module:
        assert list(module["Disk"].members) == ["area"]
