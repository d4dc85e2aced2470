"""The operator that is given as an assembled matrix."""

import os
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

from blockir.base import limits, values
from blockir.base.errors import BlockirError
from blockir.base.values import FilePath, Rows, Whole
from blockir.frontends.description import Key, key, word
from blockir.frontends.microstructure.field import quantization_bits
from blockir.frontends.operators.model import Model, StencilModel
from blockir.frontends.operators.operator import Operator
from blockir.frontends.operators.stencil import GivenStencilModel, refuse_neumann
from blockir.ir.expressions.nodes import Column
from blockir.readers import files

if TYPE_CHECKING:
    from typing import Any

    from scipy.sparse import sparray, spmatrix

    from blockir.frontends.operators.recognition.search import Known, Recognized
    from blockir.readers.matrices import Sparse

Order = Literal["blocked", "interleaved"]


def _as_sparse(value: object) -> "Sparse":
    """Parse the key `matrix`. The readers are imported here to keep start-up quick."""
    from blockir.readers.matrices import as_sparse

    return as_sparse(value)


class Matrix(Operator):
    """An operator given as an assembled matrix, whose entries form a stencil on a grid.

    The grid and the stencil are recovered from the matrix, in time linear in its number of nonzero
    entries. Any of `dim`, the size, `boundary` and `components` that you leave out is found by
    testing candidate grids. Without `bits`, the stencil must be the same at every node.

    With `bits`, α is at most the sum over the offsets of the largest magnitude of an entry, for a
    real matrix with one unknown per node. A missing entry is a zero, and is rounded like any other.

    Parameters
    ----------
    matrix : array_like, sparse matrix or path, optional
        A square NumPy or SciPy matrix. Its rows run over x fastest, then y, z and the component.
        It needs no padding, but may have the padding that `assemble` adds. A path that is given
        as the positional argument is taken as `file`.
    file : str or path, optional
        A file to read in place of `matrix`: Matrix Market (which may be compressed), MATLAB,
        HDF5, `.npz` or `.npy`.
    components : int, optional
        The number of unknowns per node.
    order : {"blocked", "interleaved"}, default "blocked"
        Use `"interleaved"` if the components of a node are in consecutive rows. In the circuit,
        the component is always the most significant register.
    bits : int, optional
        Accept entries that vary from node to node. The entries at each offset are quantized to
        this many bits, from 1 to 30, as those of a `Field` are.
    dataset : str, optional
        The name of the matrix to read, if the file holds several.
    dim, m, N, elements, boundary, bloch, scale, name : optional
        As for every `Operator`, except that Neumann boundaries are not supported. `elements`
        requires `boundary`.

    Raises
    ------
    BlockirError
        If both or neither of `matrix` and `file` are given, or if `matrix` is not a square matrix
        of finite numbers. An unreadable file, or a matrix that is no stencil on any
        grid, is reported when the operator is first used.

    Examples
    --------
    >>> from blockir import Matrix, Poisson
    >>> print(Matrix(Poisson(boundary="dirichlet").assemble(N=[8, 5])).lower().grid)
    x[3] walled, y[3] of 5 nodes walled
    """

    _kind = "matrix"
    matrix: Key["Rows | sparray[Any, Any] | spmatrix[Any] | FilePath | None", "Sparse"] = key(
        _as_sparse, default=None, kw_only=False
    )
    file: Key[FilePath | None, str | None] = key(values.path, default=None)
    components: Key[Whole | None, int | None] = key(values.count, default=None)
    order: Key[Order, Order] = key(word("order", Order), default="blocked")
    dataset: Key[str | None, str | None] = key(files.dataset_name, default=None)
    bits: Key[Whole | None, int | None] = key(quantization_bits, default=None)

    def _name_values(self, values: Sequence[object]) -> dict[str, object]:
        if not values or values[0] is None:
            return {}
        return {"file" if isinstance(values[0], str | os.PathLike) else "matrix": values[0]}

    def _check(self) -> None:
        super()._check()
        if (self.file is None) == (self.matrix is None):
            raise BlockirError("the operator needs either file or matrix")
        if self.dataset is not None and self.file is None:
            raise BlockirError("dataset: applies only to a file")
        if self.elements is not None and "boundary" not in self._given_names:
            raise BlockirError("elements: needs the boundary too, which sets the number of nodes")
        limits.BLOCK_SIZE.check(self.components or 1)

    @cached_property
    def _entries(self) -> "Sparse":
        from blockir.readers.matrices import read_matrix

        return self.matrix if self.file is None else read_matrix(self.file, self.dataset)

    def _periodic(self, dim: int) -> tuple[bool, ...] | None:
        """Return whether each axis is periodic, or None if the user gave no boundary."""
        if "boundary" not in self._given_names:
            return None
        refuse_neumann(self._ends(dim))
        return tuple(ends.is_periodic for ends in self._ends(dim))

    def _unscaled(self) -> Model:
        from blockir.frontends.operators.recognition.diagnosis import explain
        from blockir.frontends.operators.recognition.search import DIMS, Known, recognize

        dims = (self._axes,) if self._axes else DIMS
        self._periodic(dims[0])
        interleaved = self.order == "interleaved"
        known = Known(dims, self._sizes, self._periodic, self.components, interleaved)
        found = recognize(self._entries, known)
        if found is not None:
            model = MatrixModel(found)
            model.field_error = None if self.bits is None else 0.0
            return model
        if self.bits is None:
            raise BlockirError(explain(self._entries, known))
        return _varying_stencil(self._entries, known, self.bits)


def _varying_stencil(matrix: "Sparse", known: "Known", bits: int) -> Model:
    """Return the model in which each entry of the stencil is a quantized field."""
    from blockir.frontends.operators.recognition.diagnosis import no_grid
    from blockir.frontends.operators.recognition.offsets import diagonals, grid_of_offsets
    from blockir.frontends.operators.recognition.search import without_padding
    from blockir.frontends.operators.varying import VaryingStencilModel

    unpadded = without_padding(matrix, known)
    matrix = matrix if unpadded is None else unpadded
    numbering = grid_of_offsets(matrix, known)
    if numbering is None:
        raise BlockirError(no_grid(matrix, known))
    entries = list(diagonals(matrix, numbering, bits))
    return VaryingStencilModel(StencilModel(numbering.grid(), {}), entries)


class MatrixModel(GivenStencilModel):
    """The model of an assembled matrix.

    The terms to compile come from the recovered stencil. The verifier's reference columns come from
    the matrix itself, so verification also checks the recovery.
    """

    field_error: float | None = None
    """0 if the user allowed the entries to be quantized, which a constant stencil does not need."""

    def __init__(self, found: "Recognized") -> None:
        self.matrix, self.numbering = found.matrix, found.numbering
        super().__init__(self.numbering.grid(), found.blocks)
        self.components = self.numbering.components

    @cached_property
    def _columns(self) -> "Sparse":
        return self.matrix.T.tocsr()

    def column(self, j: int, adjoint: bool = False) -> Column:
        *node, component = self.grid.split(j)
        if component >= self.components or not self.grid.has_node(node):
            return {}
        lines, k = (
            self.matrix if adjoint else self._columns,
            self.numbering.join([*node, component]),
        )
        span = slice(lines.indptr[k], lines.indptr[k + 1])
        rows = self.grid.join(self.numbering.split(lines.indices[span].astype(np.int64)))
        data = lines.data[span].conj() if adjoint else lines.data[span]
        return dict(zip(rows.tolist(), data.tolist(), strict=True))
