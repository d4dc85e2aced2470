"""Modular addition on a register, lowest bit first."""

from collections.abc import Mapping, Sequence

from blockir.passes.synthesis.builder import ONE, ZERO, Bit, Builder, bit, bits
from blockir.passes.synthesis.logic import all_of, wire, xor_into


def add(
    b: Builder, addend: Sequence[Bit], register: Sequence[int], *, ripple: bool = False
) -> None:
    """register += addend, with 2m - 3 Toffoli-class gates and m - 2 carries on m ≥ 2 bits.

    Each carry is an AND that is later undone, but the top one is a Toffoli straight into the
    register. Places below the addend's lowest bit cost nothing. With a single addend bit this is
    the controlled increment. A frugal builder does without the carries, unless `ripple` insists:
    it increments once for each bit of the addend.
    """
    places = [j for j, value in enumerate(addend[: len(register)]) if value != ZERO]
    if len(places) <= 1 or (b.frugal and not ripple):
        for j in places:
            _increment(b, addend[j], register[j:])
        return
    distinct = [value for value in dict.fromkeys(addend) if value != ZERO]
    with b.within(lambda: {value: wire(b, value) for value in distinct}) as wires:
        lowest, *higher = places
        upper = {j - lowest: wires[addend[j]] for j in higher}
        _ripple(b, wires[addend[lowest]], upper, register[lowest:])


def add_constant(b: Builder, k: int, register: Sequence[int], control: Bit = ONE) -> None:
    """register += k where the control is 1, at the cost of one `add`.

    Adding k undoes adding -k, so it takes whichever of the two has fewer ones in binary.
    """
    size = 1 << len(register)
    up, down = k % size, -k % size
    subtract = down.bit_count() < up.bit_count()
    amount = down if subtract else up
    addend = [control if amount >> j & 1 else ZERO for j in range(len(register))]
    with b.inverted(subtract):
        add(b, addend, register)


def add_or_subtract(
    b: Builder, addend: Sequence[Bit], register: Sequence[int], direction: int
) -> None:
    """Add, or subtract if `direction` is 1, with one adder: x - k = ~(~x + k).

    The two complements cost at most 2(m - 1) CX. They skip the bits below the addend's lowest,
    which the adder never reads, and the top bit, whose flip commutes with any addition.
    """
    lowest = next((j for j, value in enumerate(addend) if value != ZERO), len(register))

    def complement() -> None:
        for qubit in register[lowest:-1]:
            b.gate("cx", direction, qubit)

    with b.within(complement):
        add(b, addend, register)


def hop_either_way(b: Builder, hop: Bit, far: int, register: Sequence[int]) -> None:
    """Where `hop` is 1, apply A if `far` is 0 and B if it is 1. For the shift S, A + B = S + S†.

    A swaps the nodes 2j and 2j + 1, and B = S A S† swaps 2j - 1 and 2j, so each is its own inverse.
    Both flip the lowest bit. B also moves the upper bits by one: down if the lowest bit was 0, and
    up if it was 1. On m ≥ 3 bits that is 2m - 3 Toffoli-class gates, as for one controlled shift,
    and the lowest bit needs no complements.
    """
    with b.within(lambda: all_of(b, [hop, bit(far)])) as carry, b.inverted():
        add_or_subtract(b, [carry], register[1:], register[0])
    xor_into(b, hop, register[0])


def _increment(b: Builder, control: Bit, register: Sequence[int]) -> None:
    """register += control."""
    if len(register) <= 1:
        for qubit in register:
            xor_into(b, control, qubit)
    elif control == ONE:  # The lowest bit is the carry into the others.
        _increment(b, bit(register[0]), register[1:])
        b.gate("x", register[0])
    else:
        with b.within(lambda: wire(b, control)) as switch:
            if b.frugal and len(register) > 3:
                _borrowing_increment(b, switch, register)
            else:
                _ripple(b, switch, {}, register)


def _ripple(b: Builder, lowest: int, upper: Mapping[int, int], register: Sequence[int]) -> None:
    """Add the qubit `lowest` at place 0 and each qubit `upper[j]` at place j, leaving them be.

    `lowest` serves as the carry into place 0. A place with the bit x and the carry c hands on the
    carry c x. If it has an addend a too, it hands on MAJ(a, c, x) = a ^ (a ^ c)(a ^ x), which is
    still one AND. See Gidney, "Halving the cost of quantum addition".
    """
    top = len(register) - 1
    with b.scratch():
        # The carry into the top place is only ever added to it, so it needs no qubit of its own.
        carries = [lowest, *(b.work() for _ in range(top - 1)), register[top]]

        def xor_addend(place: int, target: int) -> None:
            if place in upper:
                b.gate("cx", upper[place], target)

        # Upwards: compute the carries. Each bit x is left as a ^ x.
        for j in range(top):
            xor_addend(j, carries[j])
            xor_addend(j, register[j])
            b.gate("and" if j < top - 1 else "ccx", carries[j], register[j], carries[j + 1])
            xor_addend(j, carries[j + 1])
        xor_addend(top, register[top])
        # Downwards: clear the carry out of each place, then finish its sum a ^ x ^ c.
        for j in reversed(range(top)):
            if j < top - 1:
                xor_addend(j, carries[j + 1])
                b.gate("and_dg", carries[j], register[j], carries[j + 1])
            xor_addend(j, carries[j])
            b.gate("cx", carries[j], register[j])


def _borrowing_increment(b: Builder, control: int, register: Sequence[int]) -> None:
    """register += control with m + 1 borrowed qubits and no work qubit, in 4m - 2 Toffolis.

    Whatever number g the borrowed qubits hold, g + ~g = -1, and so x - g - ~g = x + 1. With the
    control as the lowest bit of x, that carries into the register just if the control is 1. See
    Gidney, "Constructing Large Increment Gates".
    """
    whole = [control, *register]
    borrowed = b.idle(whole)[: len(whole)]
    if len(borrowed) < len(whole):
        # Too few qubits are idle: increment each half on its own, so that it can borrow the other.
        half = len(register) // 2
        lower, upper = register[:half], register[half:]
        with b.within(lambda: all_of(b, bits([control, *lower]))) as carry:
            _increment(b, carry, upper)
        _increment(b, bit(control), lower)
        return
    for _ in range(2):  # Subtract g, then ~g.
        with b.inverted():
            _add_in_place(b, borrowed, whole)
        for qubit in borrowed:
            b.gate("x", qubit)
    b.gate("x", control)  # The increment flipped it.


def _add_in_place(b: Builder, a: Sequence[int], x: Sequence[int]) -> None:
    """x += a with no work qubit, in 2n - 3 Toffolis on n bits.

    The carry c[j] into place j is held in a[j], as a[j] ^ c[j]. That suits the next carry, which
    is a ^ (a ^ c)(a ^ x). See Takahashi, Tani and Kunihiro, "Quantum Addition Circuits and
    Unbounded Fan-Out".
    """
    top = len(x) - 1
    # Form a ^ x, and hand the term a of each carry to the place above.
    for j in range(1, top + 1):
        b.gate("cx", a[j], x[j])
    if top > 1:
        b.gate("cx", a[top - 1], x[top])
    for j in reversed(range(1, top - 1)):
        b.gate("cx", a[j], a[j + 1])
    # Upwards: add the product term of each carry. The last goes straight into the top of x.
    for j in range(top):
        b.gate("ccx", a[j], x[j], a[j + 1] if j < top - 1 else x[top])
    # Downwards: leave x ^ c in each place, and take the product term out of a.
    for j in reversed(range(1, top)):
        b.gate("cx", a[j], x[j])
        b.gate("ccx", a[j - 1], x[j - 1], a[j])
    # Restore a, and finish each sum a ^ x ^ c.
    for j in range(1, top - 1):
        b.gate("cx", a[j], a[j + 1])
    for j in range(top):
        b.gate("cx", a[j], x[j])
