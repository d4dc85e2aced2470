"""A batch of sparse state vectors on any number of qubits."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from blockir.base.arrays import Array
from blockir.verify.simulation.fusion import Multiplexer, Signs

LABEL_BITS = 16
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)
_ONE = np.uint64(1)


@dataclass
class SparseState:
    """The nonzero amplitudes of several state vectors.

    `keys[w]` holds the w-th 64-bit word of each entry's basis state. The top `LABEL_BITS` bits of
    the last word are a label, which identifies the vector that the entry belongs to.
    """

    keys: Array
    amplitudes: Array

    @classmethod
    def of(cls, qubits: int, entries: Sequence[tuple[int, int, complex]]) -> "SparseState":
        """Build a state from (label, basis state, amplitude) triples."""
        words = (qubits + LABEL_BITS + 63) // 64
        numbers = ((label << (64 * words - LABEL_BITS)) | key for label, key, _ in entries)
        return cls(_to_words(numbers, words), np.array([amplitude for *_, amplitude in entries]))

    def __len__(self) -> int:
        return len(self.amplitudes)

    def entries(self) -> list[tuple[int, int, complex]]:
        size, data = 8 * len(self.keys), self.keys.T.astype("<u8").tobytes()
        numbers = (int.from_bytes(data[k : k + size], "little") for k in range(0, len(data), size))
        pairs = (divmod(number, 1 << (8 * size - LABEL_BITS)) for number in numbers)
        return [(*pair, a) for pair, a in zip(pairs, self.amplitudes.tolist(), strict=True)]

    def where(self, chosen: Array) -> "SparseState":
        return SparseState(self.keys[:, chosen], self.amplitudes[chosen])

    def any_set(self, mask: int) -> Array:
        """Return, for each entry, whether any qubit in `mask` is 1."""
        return np.asarray((self.keys & _to_words([mask], len(self.keys))).any(axis=0))

    def bit(self, qubit: int) -> Array:
        return np.asarray((self.keys[qubit >> 6] >> np.uint64(qubit & 63)) & _ONE)

    def flip(self, qubit: int, where: Array | np.uint64 = _ONE) -> None:
        self.keys[qubit >> 6] ^= where << np.uint64(qubit & 63)

    def apply(self, step: Multiplexer, floor: float) -> None:
        """Apply a multiplexer in place, and drop amplitudes of magnitude `floor` or less."""
        if step.guards:
            on = np.all([self.bit(qubit) for qubit in step.guards], axis=0)
            inside, outside = self.where(on), self.where(~on)
            inside.apply(step._replace(guards=()), floor)
            self.keys = np.hstack([inside.keys, outside.keys])
            self.amplitudes = np.hstack([inside.amplitudes, outside.amplitudes])
            return
        code = np.zeros(len(self) if step.controls else 1, np.uint64)
        for j, qubit in enumerate(step.controls):
            code |= self.bit(qubit) << np.uint64(j)
        matrices, flips, phases = step.action
        if flips is None:
            self._mix(step.target, matrices, code.view(np.int64), floor)
            return
        if phases is not None:
            at = (code + code + self.bit(step.target)).view(np.int64)
            self.amplitudes = self.amplitudes * phases.ravel()[at]
        if flips.any():
            self.flip(step.target, flips[code.view(np.int64)])

    def apply_signs(self, step: Signs) -> None:
        on, mask = np.flatnonzero(self.bit(step.control)), 0
        if len(on):
            for qubit in step.others:
                mask ^= 1 << qubit
            ones = np.bitwise_count(self.keys[:, on] & _to_words([mask], len(self.keys))).sum(
                axis=0
            )
            self.amplitudes[on[ones % 2 == 1]] *= -1

    def _mix(self, target: int, matrices: Array, code: Array, floor: float) -> None:
        value = self.bit(target)
        self.flip(target, value)
        at = 4 * code + value.view(np.int64)
        keys, results = self.keys, [matrices.ravel()[at + k] * self.amplitudes for k in (0, 2)]
        if value.any() and not value.all():
            order = self._order()
            keys = keys[:, order]
            starts = np.flatnonzero(np.append(True, (keys[:, 1:] != keys[:, :-1]).any(axis=0)))
            keys, results = keys[:, starts], [np.add.reduceat(r[order], starts) for r in results]
        zero, one = (SparseState(keys, r).where(np.abs(r) > floor) for r in results)
        one.flip(target)
        self.keys = np.hstack([zero.keys, one.keys])
        self.amplitudes = np.hstack([zero.amplitudes, one.amplitudes])

    def summed(self, floor: float) -> "SparseState":
        """Add the amplitudes of equal keys, and drop sums of magnitude `floor` or less."""
        order = self._order()
        keys = self.keys[:, order]
        starts = np.flatnonzero(np.append(True, (keys[:, 1:] != keys[:, :-1]).any(axis=0)))
        totals = np.add.reduceat(self.amplitudes[order], starts)
        return SparseState(keys[:, starts], totals).where(np.abs(totals) > floor)

    def _order(self) -> Array:
        """Return an ordering of the entries in which equal keys are adjacent."""
        if len(self.keys) == 1:
            return np.argsort(self.keys[0])
        digest = np.zeros(len(self), np.uint64)
        for word in self.keys:
            digest = (digest ^ word ^ (word >> np.uint64(31))) * _SCRAMBLE
            digest ^= digest >> np.uint64(29)
        order = np.argsort(digest)
        tied = np.flatnonzero(np.diff(digest[order]) == 0)
        collides = (self.keys[:, order[tied]] != self.keys[:, order[tied + 1]]).any()
        return np.lexsort(self.keys) if collides else order

    def multiple_of(self, other: "SparseState", tolerance: float) -> complex | None:
        """Return c such that this state is c times `other`, or None if there is no such c."""
        both = SparseState(np.hstack([self.keys, other.keys]), np.empty(len(self) + len(other)))
        order = both._order()
        keys = both.keys[:, order]
        group = np.empty(len(both), dtype=int)
        group[order] = np.cumsum(np.append(False, (keys[:, 1:] != keys[:, :-1]).any(axis=0)))
        mine, its = np.zeros((2, group.max() + 1), complex)
        mine[group[: len(self)]], its[group[len(self) :]] = self.amplitudes, other.amplitudes
        factor = complex((its.conj() * mine).sum() / (its.conj() * its).sum())
        return factor if np.abs(mine - factor * its).max() <= tolerance else None


def _to_words(numbers: Iterable[int], words: int) -> Array:
    data = b"".join(number.to_bytes(8 * words, "little") for number in numbers)
    return np.frombuffer(data, "<u8").reshape(-1, words).T.astype(np.uint64, order="C")
