"""The share of the cores, and work spread over them."""

import threading

import numpy as np
import pytest

from tellurix_engine.linalg import threads
from tellurix_engine.physics.section.problem import SectionProblem
from tests.engine.physics.surveys import rough_earth, survey


@pytest.fixture(autouse=True)
def _nothing_chosen(monkeypatch):
    monkeypatch.setattr(threads, "chosen_count", None)
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)


@pytest.mark.parametrize(("text", "count"), [("3", 3), ("0", None), ("", None), ("many", None)])
def test_count_follows_the_environment_or_else_the_cores(monkeypatch, text, count):
    monkeypatch.setenv("OMP_NUM_THREADS", text)
    assert threads.thread_count() == (count or threads.available_cores())


def test_pieces_run_side_by_side_and_keep_their_order(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    both = threading.Barrier(2, timeout=30)

    def work(piece):
        both.wait()
        return -piece

    assert threads.thread_map(work, [1, 2, 3, 4]) == [-1, -2, -3, -4]


def test_maps_may_be_nested_and_a_failure_reaches_the_caller(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")

    def row(top):
        return threads.thread_map(lambda bottom: top // bottom, [1, 2, 3])

    assert threads.thread_map(row, [6, 12, 18]) == [[6, 3, 2], [12, 6, 4], [18, 9, 6]]
    for pieces in ([0, 1], [1, 0]):
        with pytest.raises(ZeroDivisionError):
            threads.thread_map(lambda bottom: 1 / bottom, pieces)


def test_one_and_two_threads_give_the_same_bits(monkeypatch):
    model = rough_earth()
    problem = SectionProblem(survey([-1000, 0, 700], np.geomspace(0.01, 100, 11)), model)
    parameters = problem.parameters(model)

    def answers(count):
        monkeypatch.setenv("OMP_NUM_THREADS", count)
        point = problem.linearize(parameters)
        products = point.jacobian.matvec(parameters), point.jacobian.rmatvec(point.predicted)
        return point.predicted, point.jacobian.dense(), *products

    for one, two in zip(answers("1"), answers("2"), strict=True):
        np.testing.assert_array_equal(one, two)


@pytest.mark.parametrize("shape", [(0, 3), (1, 1), (300, 77)])
def test_shared_zeros(shape, monkeypatch):
    monkeypatch.setattr(threads, "chosen_count", 2)
    found = threads.shared_zeros(shape, np.float32)
    np.testing.assert_array_equal(found, np.zeros(shape, np.float32), strict=True)
