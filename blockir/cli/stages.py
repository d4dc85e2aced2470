"""The IR after each pass, as `blockir show` prints it."""

from collections.abc import Iterable, Iterator
from itertools import islice

from blockir.api.compiling import lower
from blockir.api.driver import normalize
from blockir.api.encoding import Encoding
from blockir.cli.options import Request
from blockir.ir.circuit import Circuit
from blockir.ir.lcu import LCU

MOST_LINES = 80


def stages(request: Request, encoding: Encoding, full: bool) -> list[tuple[str, str]]:
    def listing(ir: LCU | Circuit | str) -> str:
        lines: Iterable[str] = ir.lines() if isinstance(ir, Circuit) else str(ir).splitlines()
        kept = list(islice(lines, None if full else MOST_LINES + 1))
        if not full and len(kept) > MOST_LINES:
            kept[-1] = "  ... (--full prints the rest)"
        return "\n".join(kept)

    return [(name, listing(ir)) for name, ir in _results(request, encoding)]


def _results(request: Request, encoding: Encoding) -> Iterator[tuple[str, LCU | Circuit | str]]:
    problem = request.loaded
    if isinstance(problem, Encoding):
        yield "saved LCU", encoding.lcu
        yield "circuit", encoding.circuit
        return
    size, recipe = request.size(), encoding._subject.recipe
    _, lcu = lower(problem, size.get("m"), size.get("N"))
    yield "lower", lcu
    yield from normalize(lcu)
    yield "factor", f"{recipe.plan.method}, alpha = {recipe.alpha:.12g}: {recipe.plan}"
    yield from recipe.stages()
    last = encoding._facts()["transforms"] + ["measure"] * recipe.options.measured
    if last:
        yield ", ".join(last), encoding.circuit
