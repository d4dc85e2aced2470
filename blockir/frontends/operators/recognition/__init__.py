"""Finding the grid and the stencil of an assembled matrix, or saying why it has none."""
