"""`python -m blockir`."""

from blockir.cli.main import run

run()
