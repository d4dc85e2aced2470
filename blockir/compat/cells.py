"""The six unit cells of the paper, as operators with the extra methods `terms` and `alpha`."""

import warnings
from collections.abc import Callable
from typing import Any

from blockir.api.compile import compile
from blockir.base.errors import BlockirError
from blockir.frontends.description import with_keys
from blockir.frontends.microstructure.shapes import Square
from blockir.frontends.operators.operator import Operator
from blockir.frontends.operators.physics import Elasticity, Poisson
from blockir.ir.expressions.lcu import LCU
from blockir.passes.lcu.normal_form import split_terms

TermTable = dict[tuple[int, ...], float]
# With this many qubits per axis, no two shifts coincide and even a small inclusion is resolved.
_FINE = 30


class _Default(float):
    """A default value that can be distinguished from the same number passed by the caller."""


_OUR_E1, _THEIR_E1 = _Default(3), 10


def terms_of(lcu: LCU) -> TermTable:
    """Return the coefficients of a merged LCU, with the keys described in `PaperCell.terms`."""
    terms = {}
    for coefficient, reflections, offset, pauli in split_terms(lcu):
        index = [k % 3 for k in offset] + ["IZXY".index(letter) for letter in pauli]
        if reflections:
            index += [1, *(int(k != 0) for k in reflections[0].offset)]
        elif lcu.oracles:
            index += [0] * (1 + len(offset))
        terms[tuple(index)] = (coefficient / 1j if pauli == "Y" else coefficient).real
    return terms


class PaperCell(Operator):
    """An operator with the additional methods that PyBlockEncode's operators have."""

    def terms(self) -> TermTable:
        """Return the coefficients of the LCU, which do not depend on the size of the grid.

        Returns
        -------
        dict of tuple to float
            The coefficient of each term. A key starts with the shift on each axis (0, 1, or 2 for
            -1). For elasticity, the matrix on the displacement components follows (0 to 3 for I, Z,
            X, iY). For two phases, the key ends with a flag that is 1 if the term has a reflection,
            and one bit per axis that selects the reflection's element.

        Examples
        --------
        >>> sorted(POISSON1D().terms().items())
        [((0,), 2.0), ((1,), -1.0), ((2,), -1.0)]
        """
        return terms_of(compile(self, _FINE, method="reference").lcu)

    def alpha(self) -> float:
        """Return the subnormalization α from the paper's closed form.

        Returns
        -------
        float
            The value of the closed form, which is computed independently of `terms`.

        Examples
        --------
        >>> POISSON1D().alpha()
        4.0
        """
        return abs(complex(self.scale)) * self._closed_form()

    def _closed_form(self) -> float:
        raise NotImplementedError

    @property
    def _plain(self) -> Operator:
        """The same operator as an instance of its ordinary class. The two compare equal."""
        plain: Operator = self._kinds[self._kind](**self._given())
        return plain

    @property
    def _title(self) -> str:
        return self._kinds[self._kind].__name__

    def __eq__(self, other: object) -> bool:
        return self._plain == (other._plain if isinstance(other, PaperCell) else other)

    def __hash__(self) -> int:
        return hash(self._plain)


def _both_phases(value: Any) -> tuple[float, float]:  # noqa: ANN401
    matrix, inclusion = value if isinstance(value, tuple) else (value, value)
    return matrix, inclusion


class _PoissonCell(PaperCell, Poisson):
    def _closed_form(self) -> float:
        unit = 4 if self.dim == 1 else 8 if self.scheme == "fd" else 16 / 3
        return unit * max(_both_phases(self.conductivity))


class _ElasticCell(PaperCell, Elasticity):
    def _closed_form(self) -> float:
        (matrix, inclusion), (nu, _) = _both_phases(self.E), _both_phases(self.nu)
        from_mean = (matrix + inclusion) / 2 * (33 + nu)
        from_contrast = abs(inclusion - matrix) * (18 + 2 * nu + 3 * abs(1 - 3 * nu))
        return (from_mean + from_contrast) / (6 * (1 - nu**2))


def _inclusion_modulus(E1: float) -> float:
    if E1 is _OUR_E1:
        warnings.warn(
            f"E1 is left out, so it is {_OUR_E1:g}, as in Suresh's paper; PyBlockEncode's default "
            f"is {_THEIR_E1:g}. Give E1 to get the same operator from both",
            stacklevel=3,
        )
        return float(E1)
    return E1


def POISSON1D() -> PaperCell:
    """Return the second-difference operator on a periodic axis.

    Returns
    -------
    PaperCell
        A `Poisson` operator with the extra methods `terms` and `alpha`.

    Examples
    --------
    >>> POISSON1D().alpha()
    4.0
    """
    return _PoissonCell(dim=1, name="poisson1d")


def POISSON2D(scheme: str = "fe", *, disc: str | None = None) -> PaperCell:
    """Return the periodic Laplacian in two dimensions.

    Parameters
    ----------
    scheme : {"fe", "fd"}, default "fe"
        Bilinear finite elements, or five-point finite differences.
    disc : {"fe", "fd"}, optional
        PyBlockEncode's name for `scheme`.

    Returns
    -------
    PaperCell
        A `Poisson` operator with the extra methods `terms` and `alpha`.

    Raises
    ------
    BlockirError
        If the scheme is unknown, or if `scheme` is "fd" and `disc` is not.

    Examples
    --------
    >>> POISSON2D("fd").alpha()
    8.0
    """
    if disc is not None and scheme not in ("fe", disc):
        raise BlockirError("scheme and disc are two names for one argument; give one")
    cell = _PoissonCell(dim=2, scheme=scheme if disc is None else disc)  # type: ignore[arg-type]
    return with_keys(cell, name=f"poisson2d_{cell.scheme}")


def ELASTICITY2D(nu: float = 0.3, E: float = 1.0) -> PaperCell:
    """Return the stiffness operator of a periodic, homogeneous cell in plane stress.

    Parameters
    ----------
    nu : float, default 0.3
        Poisson's ratio.
    E : float, default 1.0
        Young's modulus.

    Returns
    -------
    PaperCell
        An `Elasticity` operator with the extra methods `terms` and `alpha`.

    Raises
    ------
    BlockirError
        If a material constant is out of range.

    Examples
    --------
    >>> len(ELASTICITY2D(nu=0.3).terms())
    17
    """
    return _ElasticCell(dim=2, nu=nu, E=E, name="elasticity2d")


def POISSON2D_2PHASE(vf: float = 0.25, E1: float = _OUR_E1, E2: float = 1.0) -> PaperCell:
    """Return the conduction operator of a periodic cell with a centred square inclusion.

    Parameters
    ----------
    vf : float, default 0.25
        The volume fraction of the inclusion.
    E1 : float, default 3
        The conductivity of the inclusion.
    E2 : float, default 1.0
        The conductivity of the matrix phase.

    Returns
    -------
    PaperCell
        A `Poisson` operator with the extra methods `terms` and `alpha`.

    Raises
    ------
    BlockirError
        If the volume fraction or a conductivity is out of range.

    Warns
    -----
    UserWarning
        If `E1` is omitted. The default is 3, as in the paper, but PyBlockEncode's default is 10.

    Examples
    --------
    >>> len(POISSON2D_2PHASE(vf=0.25, E1=3).terms())
    25
    """
    values = [E2, _inclusion_modulus(E1)]
    return _PoissonCell(
        dim=2, conductivity=values, microstructure=Square(vf=vf), name="poisson2d_2phase"
    )


def ELASTICITY2D_2PHASE(
    nu: float = 0.3, vf: float = 0.25, E1: float = _OUR_E1, E2: float = 1.0
) -> PaperCell:
    """Return the plane-stress stiffness of a periodic cell with a centred square inclusion.

    Parameters
    ----------
    nu : float, default 0.3
        Poisson's ratio of both phases.
    vf : float, default 0.25
        The volume fraction of the inclusion.
    E1 : float, default 3
        Young's modulus of the inclusion.
    E2 : float, default 1.0
        Young's modulus of the matrix phase.

    Returns
    -------
    PaperCell
        An `Elasticity` operator with the extra methods `terms` and `alpha`.

    Raises
    ------
    BlockirError
        If the volume fraction or a material constant is out of range.

    Warns
    -----
    UserWarning
        If `E1` is omitted. The default is 3, as in the paper, but PyBlockEncode's default is 10.

    Examples
    --------
    >>> len(ELASTICITY2D_2PHASE(nu=0.3, vf=0.25, E1=3).terms())
    57
    """
    values = [E2, _inclusion_modulus(E1)]
    return _ElasticCell(
        dim=2, nu=nu, E=values, microstructure=Square(vf=vf), name="elasticity2d_2phase"
    )


NAMED: dict[str, Callable[[], PaperCell]] = {
    "poisson1d": POISSON1D,
    "poisson2d_fd": lambda: POISSON2D("fd"),
    "poisson2d_fe": POISSON2D,
    "elasticity2d": ELASTICITY2D,
    "poisson2d_2phase": POISSON2D_2PHASE,
    "elasticity2d_2phase": ELASTICITY2D_2PHASE,
}
