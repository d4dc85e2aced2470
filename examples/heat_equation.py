"""A hot spot spreads along a copper rod, whose ends are held at 0 °C.

Linear elements with a lumped mass turn du/dt = D d²u/dx² into u(t) = exp(-D t K / h²) u(0), where K
is the stiffness matrix for a unit spacing. The circuit reads the mean temperature of the rod's
middle fifth after a minute. It is simulated on 8 nodes, and counted on 4,096.

    python examples/heat_equation.py
"""

import math

import numpy as np
from scipy.linalg import expm

import blockir

LENGTH, DIFFUSIVITY, TIME = 1.0, 1.1e-4, 60.0  # in m, m²/s and s
READOUT_ERROR = 0.1  # in °C
EPS = 1e-4  # The errors of the heat kernel and of the states come on top of the read-out's.
ROD = blockir.Poisson(dim=1, boundary="dirichlet")


def start(x):
    """The first temperature in °C, at a fraction x of the length."""
    return 100 * np.exp(-50 * (x - 0.5) ** 2)


def gauge(x):
    return (x > 0.4) & (x < 0.6)


def mesh(m):
    """Return the positions of the free nodes, as fractions of the length, and D t / h²."""
    elements = 2**m + 1
    return np.arange(1, elements) / elements, DIFFUSIVITY * TIME * (elements / LENGTH) ** 2


def experiment(m):
    """Return the experiment, and the factor that turns its result into °C."""
    x, duration = mesh(m)
    # States are normalized, so the result lacks the norms of both vectors.
    celsius = np.linalg.norm(start(x)) * np.linalg.norm(gauge(x)) / gauge(x).sum()
    kernel = blockir.compile(ROD, m=m).function(lambda k: math.exp(-duration * k), EPS)
    states = blockir.State([start], EPS), blockir.State([gauge], EPS)
    return blockir.expectation(kernel, *states, eps=READOUT_ERROR / celsius), celsius


def by_scipy(m):
    x, duration = mesh(m)
    return (expm(-duration * ROD.assemble(m).toarray()) @ start(x))[gauge(x)].mean()


if __name__ == "__main__":
    run, celsius = experiment(3)
    print(f"m = 3: the circuit gives {celsius * run.simulate():.2f} °C, SciPy {by_scipy(3):.2f} °C")
    run, celsius = experiment(12)
    total = run.total
    print(f"m = 12: the mean temperature is {celsius * run.classical:.2f} °C")
    print(f"The whole estimate, to {READOUT_ERROR} °C with 95% confidence, takes")
    print(f"{total['runs']:,} runs, {total['qubits']} qubits and {total['t_total']:.2e} T gates")
