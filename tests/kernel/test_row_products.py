"""The kernel's products of long rows."""

import numpy as np
import pytest
import reference
from gnuradio.hybridce.radio.samples import rows


@pytest.mark.parametrize("length", [1, 7, 64, 1001])
def test_the_products_of_rows_match_numpy(each_build, length, rng):
    given, basis, weights = (
        reference.noise(rng, *shape).astype(np.complex64)
        for shape in ((2, 3, 2 * length), (5, length), (2, 3, 5))
    )
    given, exact = given[..., ::2], basis.astype(complex)
    np.testing.assert_allclose(rows.project(given, basis), given @ exact.conj().T, atol=1e-11)
    rest = rows.subtract(given, weights, basis)
    np.testing.assert_allclose(rest, given - weights @ exact, atol=1e-5)
    with pytest.raises(ValueError, match="weights has the wrong shape"):
        rows.subtract(given, weights[1:], basis)
