"""The kernel's products, FFT and Cholesky against NumPy, in every build that runs here."""

import numpy as np
import pytest
import reference
from gnuradio.hybridce import kernel

OPS = {
    "plain": lambda a: a,
    "conjugate": np.conj,
    "transpose": np.transpose,
    "adjoint": lambda a: a.conj().T,
}
# Each remainder of a tile's height, widths around the vectors', and one that is prefetched.
SIZES = [(1, 1, 1), (2, 3, 15), (3, 17, 16), (4, 5, 33), (7, 40, 70), (9, 2, 129), (6, 3, 1100)]


@pytest.fixture
def numeric(each_build):
    return kernel.native().numeric


@pytest.mark.parametrize("op", OPS)
def test_products(numeric, op, rng):
    for rows, terms, columns in SIZES:
        left, right = reference.noise(rng, rows, terms), reference.noise(rng, terms, columns)
        base = reference.noise(rng, rows, columns)
        for sign, expected in enumerate([base - left @ right, left @ right, base + left @ right]):
            found = numeric.product(OPS[op](left), getattr(numeric.Op, op), right, base, sign - 1)
            np.testing.assert_allclose(found, expected, atol=2e-5)


def test_inner_products(numeric, rng):
    for rows, others, columns in SIZES:
        left, right = reference.noise(rng, rows, columns), reference.noise(rng, others, columns)
        np.testing.assert_allclose(numeric.inner(left, right), left.conj() @ right.T, atol=1e-4)


# Powers of two, each other radix, and sizes with larger primes: products, Rader's and Bluestein's.
@pytest.mark.parametrize(
    ("elements", "cells"),
    [
        *[(8, 8), (13, 32), (16, 128), (32, 64), (512, 1024)],
        *[(6, 12), (9, 18), (25, 50), (49, 98), (210, 420), (10, 35)],
        *[(3, 6), (20, 41), (101, 202), (127, 131), (202, 101)],
        *[
            (10, 20),
            (17, 34),
            (51, 102),
            (60, 202),
            (202, 404),
            (107, 214),
            (121, 242),
            (640, 1280),
        ],
    ],
)
def test_fft(numeric, elements, cells, rng):
    values = reference.noise(rng, elements, 21)
    # The first cell has the phase step -pi.
    steps = np.pi * (2 * np.arange(cells) / cells - 1)
    expected = np.exp(-1j * np.outer(steps, np.arange(elements))) @ values
    np.testing.assert_allclose(numeric.to_angles(values, cells), expected, atol=2e-4)


@pytest.mark.parametrize(
    "shape", [(1, 1), (1, 3), (1, 8), (1, 15), (1, 23), (1, 51), (1, 107), (4, 1), (2, 4), (9, 16)]
)
def test_the_way_back_from_the_grid(numeric, shape, rng):
    def steering(elements):
        cells = 2 * elements if elements > 1 else 1
        return np.exp(1j * np.pi * np.outer(np.arange(elements), 2 * np.arange(cells) / cells - 1))

    matrix = np.kron(*map(steering, shape))
    values = reference.noise(rng, matrix.shape[1], 21)
    np.testing.assert_allclose(numeric.to_elements(values, shape), matrix @ values, atol=1e-4)


@pytest.mark.parametrize(("size", "band"), [(1, 1), (6, 6), (9, 9), (60, 7), (83, 1), (83, 83)])
def test_cholesky(numeric, size, band, rng):
    root = np.triu(np.tril(rng.standard_normal((size, size)), band)) + 4 * np.eye(size)
    matrix, values = root.T @ root, rng.standard_normal(size)
    solution, variances = numeric.solve(matrix, values)
    np.testing.assert_allclose(solution, np.linalg.solve(matrix, values), rtol=1e-8)
    np.testing.assert_allclose(variances, np.diag(np.linalg.inv(matrix)), rtol=1e-8)


def test_cholesky_holds_an_unknown_that_the_others_explain(numeric):
    solution, variances = numeric.solve(np.array([[1.0, 2], [2, 4]]), [3, 6])
    assert list(solution) == [3, 0]
    assert variances[1] == np.inf


def test_cholesky_skips_scattered_zeros_and_repeated_unknowns(numeric, rng):
    size, repeated = 70, [5, 6, 40, 69]
    root = rng.standard_normal((size, size)) * (rng.random((size, size)) < 0.02) + 4 * np.eye(size)
    for column in repeated:
        root[:, column] = root[:, column - 1]
    matrix, free = root.T @ root, np.delete(np.arange(size), repeated)
    values, expected = matrix @ rng.standard_normal(size), np.zeros(size)
    expected[free] = np.linalg.solve(matrix[np.ix_(free, free)], values[free])
    np.testing.assert_allclose(numeric.solve(matrix, values)[0], expected, atol=1e-9)
