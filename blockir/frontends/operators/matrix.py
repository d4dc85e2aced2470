"""An assembled matrix, whose stencil is recovered in time linear in its nonzeros."""

import os
import zipfile
from collections.abc import Sequence
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from blockir.frontends.description import Key, key
from blockir.frontends.operators.model import Model, Offset, make_grid
from blockir.frontends.operators.operator import Operator
from blockir.frontends.operators.stencil import GivenStencilModel, refuse_neumann
from blockir.frontends.readers import files
from blockir.frontends.readers.matrix_market import parse_matrix
from blockir.ir import limits, tolerances, values
from blockir.ir.arrays import Array
from blockir.ir.errors import BlockirError, brief
from blockir.ir.expressions import Column
from blockir.ir.grid import Grid
from blockir.ir.values import FilePath, Rows, Whole

if TYPE_CHECKING:
    from scipy.sparse import sparray, spmatrix

Sparse = Any


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] < 2:
        raise BlockirError(f"must be a square matrix of at least two rows, not of shape {shape}")
    limits.MATRIX_ROWS.check(shape[0])


def _sparse(value: Any) -> Sparse:  # noqa: ANN401
    from scipy.sparse import csr_array, issparse

    if not issparse(value) and not (isinstance(value, np.ndarray) and value.dtype.kind in "iufc"):
        value = values.square_matrix(value)
    _check_shape(value.shape)
    limits.MATRIX_ENTRIES.check(value.size)
    if hasattr(value, "check_format"):
        value.check_format(full_check=True)
    matrix = csr_array(value, dtype=complex if value.dtype.kind == "c" else float, copy=True)
    matrix.sum_duplicates()
    if not np.isfinite(matrix.data).all():
        raise BlockirError("holds an entry that is not a finite number")
    return matrix


def _read(file: Path) -> Sparse:
    from scipy import sparse

    if zipfile.is_zipfile(file):
        with files.decoding("SciPy .npz"):
            with zipfile.ZipFile(file) as archive:
                limits.DATA_BYTES.check(sum(entry.file_size for entry in archive.infolist()))
            return _sparse(sparse.load_npz(file))
    with file.open("rb") as stream:
        if stream.read(6) == b"\x93NUMPY":
            raise BlockirError("is a .npy file; save it with scipy.sparse.save_npz or as .mtx")
    text = files.read_text(file, limits.DATA_BYTES)
    with files.decoding("Matrix Market or SciPy .npz"):
        return _sparse(parse_matrix(text))


class Matrix(Operator):
    """An assembled matrix that is the same at every node, read back into its stencil.

    matrix: a SciPy or NumPy matrix. Its rows run over x fastest, then y, z and the component.
        As the first argument, it may also be a `file`.
    file: a Matrix Market file, or SciPy's .npz.
    components: unknowns per node.
    dim, m, N, boundary, scale, name: as for every `Operator`, but without Neumann ends.

    Whatever of `dim`, the size and `components` is left out is found by trial, among grids with
    equal sides.

    >>> from blockir import Matrix, Poisson
    >>> Matrix(Poisson().assemble(N=8)).lower().grid.sizes
    (8, 8)
    """

    _kind = "matrix"
    matrix: Key["Rows | sparray[Any, Any] | spmatrix[Any] | FilePath | None", Sparse] = key(
        _sparse, default=None, kw_only=False
    )
    file: Key[FilePath | None, str | None] = key(values.path, default=None)
    components: Key[Whole | None, int | None] = key(values.count, default=None)

    def _name_values(self, values: Sequence[object]) -> dict[str, object]:
        if not values or values[0] is None:
            return {}
        return {"file" if isinstance(values[0], str | os.PathLike) else "matrix": values[0]}

    def _check(self) -> None:
        super()._check()
        if (self.file is None) == (self.matrix is None):
            raise BlockirError("the operator needs either file or matrix")

    @cached_property
    def _entries(self) -> Sparse:
        if self.file is None:
            return self.matrix
        with files.reading(self.file, limits.DATA_BYTES) as file:
            return _read(file)

    def _grids(self) -> list[Grid]:
        """The grids that have as many rows as the matrix, the likeliest first."""
        rows, grids = self._entries.shape[0], []
        for dim in [self._axes] if self._axes else (2, 1, 3):
            refuse_neumann(self._ends(dim))
            sizes = [(m,) * dim for m in range(rows.bit_length() // dim, 0, -1)]
            given = self._widths(dim)
            for m in [given] if given else sizes:
                components, rest = divmod(rows, 2 ** sum(m))
                if self.components:
                    plausible = components == self.components
                else:
                    # Any matrix is a stencil of large enough blocks, so guess only small ones.
                    plausible = components <= (limits.BLOCK_SIZE.most if given else 4)
                if plausible and not rest:
                    grids.append(make_grid(m, self._ends(dim), components))
        if not grids:
            raise BlockirError(
                f"the matrix has {rows} rows, which is not the grid's nodes (a power of two on "
                f"each axis) times up to {limits.BLOCK_SIZE.most} components; check dim and m or N"
            )
        return sorted(grids, key=lambda grid: grid.dof_qubits > 0)

    def _unscaled(self) -> Model:
        failures = []
        for grid in self._grids():
            model = MatrixModel(grid, self._entries)
            failure = model.first_break()
            if failure is None:
                return model
            failures.append(failure)
        # The grid that explains the most rows is the one that the user most likely meant.
        _, message = max(failures, key=lambda failure: failure[0])
        raise BlockirError(message)


class MatrixModel(GivenStencilModel):
    """The stencil is read from the corner nodes' rows, which between them see every offset."""

    def __init__(self, grid: Grid, matrix: Sparse) -> None:
        self.matrix, self.nodes = matrix, 2 ** (grid.qubits - grid.dof_qubits)
        self.noise = tolerances.GIVEN_ENTRY * np.abs(matrix.data).max(initial=0)
        size = matrix.shape[0] // self.nodes
        blocks: dict[Offset, Array] = {}
        ends = [(0,) if axis.periodic else (axis.size - 1, 0) for axis in grid.axes]
        for *node, dof in product(*ends, range(size)):
            for j, value in _row(matrix, grid.join([*node, dof])).items():
                *other, column = grid.split(j)
                if abs(value) > self.noise / 2:
                    offset = grid.reduce(np.subtract(other, node).tolist())
                    block = blocks.setdefault(offset, np.zeros((size, size), matrix.dtype))
                    block[dof, column] = value
            limits.TERMS.check(len(blocks))
        super().__init__(grid, blocks)

    @cached_property
    def _columns(self) -> Sparse:
        return self.matrix.T.tocsr()

    def column(self, j: int, adjoint: bool = False) -> Column:
        if j >= self.matrix.shape[0]:
            return {}
        entries = _row(self.matrix if adjoint else self._columns, j)
        return {i: value.conjugate() for i, value in entries.items()} if adjoint else entries

    def _expected(self, rows: Array) -> Sparse:
        """These rows as the stencil gives them. The arrays are indexed [offset, row, component]."""
        from scipy.sparse import csr_array

        *node, dof = self.grid.split(rows)
        size = self.matrix.shape[0] // self.nodes
        offsets = np.array(list(self.blocks), dtype=int).reshape(-1, self.grid.dim)
        data = np.array(list(self.blocks.values())).reshape(-1, size, size)[:, dof]
        target = []
        for axis, index, k in zip(self.grid.axes, node, offsets.T, strict=True):
            moved = (index + k[:, None])[:, :, None]
            within_walls = (moved >= 0) & (moved < axis.size)
            data = data * (axis.periodic | within_walls)
            target.append(moved % axis.size)
        columns = self.grid.join([*target, np.arange(size)])
        at = np.broadcast_to(np.arange(len(rows))[:, None], data.shape)
        shape = (len(rows), self.matrix.shape[1])
        return csr_array((data.ravel(), (at.ravel(), columns.ravel())), shape=shape)

    def first_break(self) -> tuple[int, str] | None:
        """The first row that differs from the stencil, and a message about it."""
        total, step = self.matrix.shape[0], max(2**18 // (len(self.blocks) + 1), 1)
        for start in range(0, total, step):
            expected = self._expected(np.arange(start, min(start + step, total)))
            difference = (self.matrix[start : start + step] - expected).tocoo()
            wrong = np.abs(difference.data) > 2 * self.noise
            if wrong.any():
                i, j = min(
                    zip(difference.row[wrong].tolist(), difference.col[wrong].tolist(), strict=True)
                )
                found, wanted = self.matrix[start + i, j].item(), expected[i, j].item()
                return start + i, (
                    f"the matrix is not translation invariant on the grid ({self.grid}): entry "
                    f"({start + i}, {j}) is {brief(found)}, where the corner node's row has "
                    f'{brief(wanted)}. Check dim and m; for walls, set boundary = "dirichlet"; for '
                    'a material that varies or a free end, use operator = "element" with a '
                    "microstructure or boundary"
                )
        return None


def _row(matrix: Sparse, i: int) -> Column:
    span = slice(matrix.indptr[i], matrix.indptr[i + 1])
    return dict(zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True))
