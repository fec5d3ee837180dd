"""The algorithms that answer one `Problem`. `_solve` picks one by name."""
