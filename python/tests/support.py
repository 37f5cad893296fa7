import numpy as np

# Every numeric type but long double.
DTYPES = ["?", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f2", "f4", "f8", "c8", "c16"]


def assert_close(found, expected, precision=None):
    """The same shape and type, and a relative L2 difference of a few rounding errors."""
    assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
    if expected.dtype.kind in "fc":
        difference = np.linalg.norm(np.ravel(found.astype(complex) - expected))
        size = np.linalg.norm(np.ravel(expected.astype(complex)))
        assert difference <= 16 * np.finfo(precision or expected.dtype).eps * size
    else:
        assert np.array_equal(found, expected)


def triangle(n):
    """The square of n ones."""
    return np.minimum(np.arange(1, 2 * n), np.arange(2 * n - 1, 0, -1))
