"""The vectors that the circuits of states prepare."""

import numpy as np

from blockir.backends.to_program import to_program
from blockir.verify.simulation.simulator import Simulator


def unit(vector):
    return np.asarray(vector) / np.linalg.norm(vector)


def gaussian(x):
    return np.exp(-50 * (x - 0.5) ** 2)


def random_vector(size, seed=0):
    return np.random.default_rng(seed).normal(size=(size, 2)) @ [1, 1j]


def output(applied):
    """α times the system's vector where all other qubits are 0, after a run from |0...0>."""
    size = 2**applied.system_qubits
    state = Simulator(to_program(applied.circuit), 1e-13).run([(0, 0, 1.0)])
    vector = np.zeros(size, complex)
    for _, key, amplitude in state.where(~state.any_set(2**applied.qubits - size)).entries():
        vector[key] = amplitude
    return applied.alpha * vector
