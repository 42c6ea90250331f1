"""The block survey's smooth model, shared by the tests of appraisals."""

from functools import cache

from tellurix_engine.runs.request import execute
from tests.engine.inversion.surveys import block_survey

FIT = {"error_floor": 0}


@cache
def smooth():
    return execute("occam", block_survey(), FIT | {"cells_between_sites": 3, "layer_growth": 1.25})


def appraise(method, **settings):
    return execute(method, block_survey(), FIT | settings, smooth().model)
