"""Linear systems and eigenvalue problems whose matrices are given cell by cell."""
