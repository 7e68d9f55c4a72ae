"""The pencil solution of "Write your own equation"."""

import numpy as np
import pytest

from ventcel_core import Disk, lagrange_space, load, mass, stiffness


def test_an_uneven_exchange_is_symmetric_once_it_is_scaled():
    a, b, mesh = 2, 3, Disk().mesh(0.4).curved(3)
    V, Q = lagrange_space(mesh, 3), lagrange_space(mesh.boundary, 3)
    T, M = V.restriction(Q).toarray(), mass(Q).matrix().toarray()
    bulk, surface = ((stiffness(W) + mass(W)).matrix().toarray() for W in (V, Q))
    A = np.block([[bulk + a * T.T @ M @ T, -b * T.T @ M], [-a * M @ T, surface + b * M]])
    u, w = V.interpolate("x"), Q.interpolate("x")  # for f = x and g = 3x
    both = np.append(u, w)
    assert np.linalg.solve(A, np.append(load(V, "x"), load(Q, "3x"))) == pytest.approx(
        both, abs=1e-3
    )
    scaled, gap = np.repeat([a, b], [V.size, Q.size])[:, None] * A, a * T @ u - b * w
    assert np.allclose(scaled, scaled.T) and not np.allclose(A, A.T)
    squares = a * u @ bulk @ u + b * w @ surface @ w + gap @ M @ gap
    assert both @ scaled @ both == pytest.approx(squares)
