"""A tiny array for the finite-volume solver, with two groups of periods."""

from functools import cache

from benchmarks.earths.arrays import make_array

COARSE = {"volume": True, "cells_between_sites": 2, "layer_growth": 1.5, "check_mesh": False}


@cache
def array():
    return make_array(0, side=2, periods=8, cells=1).data
