"""The commands, one to a module. A command's docstring is its `--help`."""

import click

from blockir import __version__
from blockir.cli import tables
from blockir.cli.commands import compare, compile, estimate, homogenize, show, verify
from blockir.cli.terminal import print_json
from blockir.frontends.problem import BUILT_IN


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="blockir")
def cli() -> None:
    """Compile finite element operators on regular grids to exact quantum block encodings.

    PROBLEM is a name from `blockir list`, a TOML or JSON problem file, or an IR file. The exit
    status is 0, 1 if verification fails, or 2 for bad input.

    \b
    Examples:
      blockir compile elasticity2d-2phase -m 12 -o cell.qasm
      blockir verify elasticity2d-2phase -m 12
    """


@cli.command("list")
@click.option("--json", is_flag=True, help="Print one JSON document instead of a table.")
def list_(json: bool) -> None:
    """List the built-in problems.

    \b
    Example:
      blockir list --json
    """
    if json:
        print_json([{"name": name, **keys} for name, keys in BUILT_IN.items()])
    else:
        tables.problems()


for _module in (compile, verify, compare, show, estimate, homogenize):
    cli.add_command(_module.command)
