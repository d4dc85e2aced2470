"""Random shapes with their phases by NumPy, and the values that an oracle's gates give."""

from functools import reduce
from operator import or_

import numpy as np

import blockir
from blockir.backends.to_program import to_program
from blockir.ir import Grid
from blockir.synthesis.builder import ONE, Builder
from blockir.synthesis.logic.boolean import flip_sign
from blockir.synthesis.objectives import OBJECTIVES
from blockir.synthesis.oracles.reader import OracleReader
from blockir.verify.simulation.simulator import Simulator

GYROID = "sin(2*pi*x)*cos(2*pi*y) + sin(2*pi*y)*cos(2*pi*z) + sin(2*pi*z)*cos(2*pi*x) > 0.3"


def gyroid(*point):
    x, y, z = (2 * np.pi * coordinate for coordinate in point)
    return np.sin(x) * np.cos(y) + np.sin(y) * np.cos(z) + np.sin(z) * np.cos(x) > 0.3


def conductor(shape, values=(1, 3), **keys):
    return blockir.Poisson(conductivity=values, microstructure=shape, **keys)


def fibres(count, radius=0.06):
    """Return disks at random centres, and their phases as a function of x and y."""
    centres = np.random.default_rng(0).random((count, 2)).tolist()

    def inside(*point):
        def squares(centre):
            gaps = (abs(x - c) for x, c in zip(point, centre, strict=True))
            return sum(np.minimum(gap, 1 - gap) ** 2 for gap in gaps)

        return reduce(or_, (squares(centre) < radius**2 for centre in centres))

    return reduce(or_, (blockir.Disk(radius, centre) for centre in centres)), inside


def random_expression(rng, point, depth):
    """Return the text of an expression, and its values at the coordinates `point`."""
    axis, c = rng.randrange(len(point)), round(rng.uniform(0.1, 0.9), 3)
    name, x = "xyz"[axis], point[axis]
    if depth == 0:
        leaves = {
            name: x,
            f"({name} - {c})": x - c,
            f"sin(7*{name} + {c})": np.sin(7 * x + c),
            f"exp(-{c}*{name})": np.exp(-c * x),
            f"sqrt({name})": np.sqrt(x),
        }
        return rng.choice(list(leaves.items()))
    first, a = random_expression(rng, point, depth - 1)
    second, b = random_expression(rng, point, rng.randrange(depth))
    branches = {
        f"({first} + {c}*{second})": a + c * b,
        f"(-{first} - {second})": -a - b,
        f"({first} * {second})": a * b,
        f"abs({first} - {c}*{second})": abs(a - c * b),
        f"min({first}, {second})": np.minimum(a, b),
        f"max({first}, {c}, {second})": np.maximum(np.maximum(a, c), b),
        f"({first} - {second}/3)**2": (a - b / 3) ** 2,
        f"({first} + {second})**3": (a + b) ** 3,
        f"({first} / (1 + {name}))": a / (1 + x),
    }
    return rng.choice(list(branches.items()))


def random_condition(rng, point, depth=2):
    """Return a comparison that cuts the points into two parts, and where it holds."""
    text, values = random_expression(rng, point, depth)
    text, values = f"{text} + {'xyz'[len(point) - 1]}/7", values + point[-1] / 7
    level = float(np.mean(values)) + 1.3e-5  # No centre lies exactly on the surface.
    symbol = rng.choice(["<", "<=", ">", ">="])
    return f"{text} {symbol} {level!r}", values < level if "<" in symbol else values > level


def random_corners(rng, digits=12, most=6):
    """The edges may cross each other, and leave the cell."""
    count = rng.randint(3, most)
    return [[round(rng.uniform(-0.1, 1.1), digits) for _ in "xy"] for _ in range(count)]


def in_polygon(corners, x, y, *_):
    """The parity of the winding number, from the angles at which a point sees the edges."""
    rays = [complex(*corner) - (x + 1j * y) for corner in corners]
    angle = sum(np.angle(b / a) for a, b in zip(rays, [*rays[1:], rays[0]], strict=True))
    return np.rint(angle / (2 * np.pi)) % 2 == 1


def elements_of(sizes, most=1024):
    """Return all elements, or a sample of them, as one array of indices for each axis."""
    if np.prod(sizes, dtype=float) <= most:
        return [index.ravel() for index in np.indices(sizes)]
    rng = np.random.default_rng(0)
    return [np.append(rng.integers(0, size, most - 2), [0, size - 1]) for size in sizes]


def centres_of(elements, sizes):
    return [(index + 0.5) / size for index, size in zip(elements, sizes, strict=True)]


def by_gates(oracle, sizes, elements, objective="toffoli", work=None, as_value=False):
    """Run the oracle's gates on some elements. They must apply a sign, and change no qubit."""
    grid = Grid.of_nodes(*sizes)
    b = Builder(grid, OBJECTIVES[objective], work=work)
    reader = OracleReader(b, wall=None)
    if as_value:
        with b.within(lambda: reader.value(oracle)) as value:
            flip_sign(b, [value])
    else:
        reader.sign(oracle, ONE)
    circuit = b.circuit()
    keys = sum(e.astype(object) << grid.wires(axis)[0] for axis, e in enumerate(elements))
    state = Simulator(to_program(circuit), 1e-11).run([(j, key, 1.0) for j, key in enumerate(keys)])
    signs = np.zeros(len(keys), complex)
    for j, key, amplitude in state.entries():
        assert key == keys[j], "a qubit is left changed"
        signs[j] = amplitude
    assert np.abs(signs - np.where(signs.real < 0, -1, 1)).max() < 1e-11
    return signs.real < 0
