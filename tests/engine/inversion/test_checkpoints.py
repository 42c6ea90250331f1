"""An inversion that is stopped after some iteration, and goes on from its checkpoint."""

import numpy as np
import pytest

from tellurix_engine.core.checkpoint import Checkpoint
from tellurix_engine.core.method import Context
from tellurix_engine.errors import Cancelled
from tellurix_engine.inversion import driver
from tellurix_engine.runs.request import execute
from tests.engine.inversion.surveys import block_survey


class Keeper(Context):
    def __init__(self, stop_after=None, kept=None):
        self.stop_after, self.content, self.steps = stop_after, kept, []

    def report(self, message, fraction=None, step=None):
        self.steps += [step.iteration] if step else []

    def keep_checkpoint(self, checkpoint):
        self.content = checkpoint.to_bytes()
        if checkpoint.iteration == self.stop_after:
            raise Cancelled

    def checkpoint(self):
        return self.content and Checkpoint.from_bytes(self.content)


def run(method, settings, context=None):
    return execute(method, block_survey(), {"target_rms": 1} | settings, context=context)


def resumed(method, settings, after):
    with pytest.raises(Cancelled):
        run(method, settings, first := Keeper(after))
    result = run(method, settings, second := Keeper(kept=first.content))
    assert first.steps + second.steps == list(range(result.summary["iterations"] + 1))
    assert result.summary["history"][: after + 1] == first.checkpoint().history
    return result


def test_a_short_run_keeps_none(monkeypatch):
    monkeypatch.setattr(driver, "LONG_ITERATION_S", np.inf)
    run("occam", {"max_iterations": 2}, context := Keeper())
    assert context.content is None


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("occam", {}),
        ("nlcg", {}),
        ("occam", {"weight": "cooling", "alpha": 100}),
        ("occam", {"weight": "fixed", "alpha": 10, "robust": True}),
        ("subspace", {}),
        ("focusing", {"max_iterations": 12}),
    ],
)
def test_a_resumed_run_ends_as_a_whole_one_does(method, settings, monkeypatch):
    monkeypatch.setattr(driver, "LONG_ITERATION_S", 0)
    whole, result = run(method, settings), resumed(method, settings, after=2)
    summary = result.summary
    assert summary["stop_reason"] == whole.summary["stop_reason"]
    # A search ends within 2% of its target, by whichever path.
    assert result.rms == pytest.approx(whole.rms, rel=0.04)
    assert summary["history"][summary["chosen_iteration"]]["rms"] == result.rms
    assert summary["iterations"] <= whole.summary["iterations"] + 1
    assert "resumed after iteration 2." in " ".join(result.notes)


@pytest.mark.parametrize("target", [1, 0.1])
def test_a_run_that_had_ended_takes_no_further_iteration(target, monkeypatch):
    monkeypatch.setattr(driver, "LONG_ITERATION_S", 0)
    whole = run("occam", {"target_rms": target}, first := Keeper())
    again = run("occam", {"target_rms": target}, Keeper(kept=first.content))
    for name in ("rms", "history", "sentence"):
        assert again.summary[name] == whole.summary[name]


@pytest.mark.parametrize(("method", "most"), [("occam", 2), ("occam", 3), ("focusing", 4)])
def test_the_limit_on_iterations_counts_both_attempts(method, most, monkeypatch):
    monkeypatch.setattr(driver, "LONG_ITERATION_S", 0)
    settings = {"max_iterations": most, "target_rms": 0.1}
    assert resumed(method, settings, after=2).summary["iterations"] == most
