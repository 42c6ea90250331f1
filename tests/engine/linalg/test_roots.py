"""Root finding frees what its function holds."""

import gc
import math
import weakref

import pytest

from tellurix_engine.linalg.roots import root


def test_the_function_is_freed_without_the_garbage_collector():
    def function(x):
        return x * x - 2

    alive = weakref.ref(function)
    gc.disable()
    try:
        assert root(function, 0, 2, 1e-9) == pytest.approx(math.sqrt(2), abs=1e-9)
        del function
        assert alive() is None
    finally:
        gc.enable()
