import jax
import numpy as np
import pytest

from jaxowt import InputError
from jaxowt._shapes import check_shapes


def test_named_axes_are_shared_and_returned():
    found = check_shapes(a=(np.ones((5, 2, 3)), "... rows 3"), b=([1, 2], "rows"), c=(None, "x"))
    assert found == {"rows": 2}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"a": (np.ones(3), "n"), "b": (np.ones(4), "n")}, r"b has the shape \(4,\).*n = 3"),
        ({"a": (np.ones((2, 3)), "n n")}, r"a has the shape \(2, 3\).*\(n, n\)"),
        ({"a": (np.ones(3), "")}, "one number"),
        ({"a": (1.0, "... n")}, r"\(\.\.\., n\)"),
        ({"a": ([[1], [1, 2]], "n m")}, "different lengths"),
    ],
)
def test_a_wrong_shape_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        check_shapes(**arguments)


def test_tracers_are_checked_too():
    assert jax.jit(lambda x: check_shapes(x=([x, x], "m n"))["n"])(np.ones(3)) == 3
