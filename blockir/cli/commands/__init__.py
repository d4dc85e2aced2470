"""The commands, one to a module. A command's docstring is its `--help`."""

import importlib

import click

from blockir import __version__

NAMES = {"list": "listing"} | {
    name: name
    for name in (
        "compile",
        "verify",
        "solve",
        "homogenize",
        "modes",
        "compare",
        "sweep",
        "show",
        "estimate",
    )
}
"""Each command, and its module."""


class _OnDemand(click.Group):
    """Imports only the command that is run, so that none slows the start of the others."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*NAMES]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        # For an unknown name all are loaded, since click suggests the nearest of those it has.
        for name in [cmd_name] if cmd_name in NAMES else NAMES:
            command = importlib.import_module(f"{__name__}.{NAMES[name]}").command
            # Click wraps a summary that it is given, but cuts off one that it derives.
            command.short_help = command.help.partition("\n")[0]
            self.add_command(command)
        return super().get_command(ctx, cmd_name)


@click.group(
    cls=_OnDemand,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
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
