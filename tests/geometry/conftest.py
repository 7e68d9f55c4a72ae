import pytest

from ventcel_core import Ventcel, assemble


@pytest.fixture
def measures():
    def of(domain, size):
        """|Ω| and |Γ|: the basis sums to 1, so the load of 1 sums to the measure."""
        mesh = domain.mesh(size).curved(2)
        problems = Ventcel(domain, 1, 0), Ventcel(domain, 0, 1)
        return [assemble(problem, mesh, 1, extra_degree=4).load.sum() for problem in problems]

    return of
