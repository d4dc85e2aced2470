"""Which phase each element has: shapes, pictures and their combinations."""
