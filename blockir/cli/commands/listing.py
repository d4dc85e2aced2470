"""`blockir list`."""

import click

from blockir.cli import tables
from blockir.cli.terminal import print_json
from blockir.frontends.problem import BUILT_IN


@click.command("list")
@click.option("--json", is_flag=True, help="Print one JSON document instead of a table.")
def command(json: bool) -> None:
    """List the built-in problems.

    \b
    Example:
      blockir list --json
    """
    if json:
        print_json([{"name": name, **keys} for name, keys in BUILT_IN.items()])
    else:
        tables.problems()
