"""The best four layers and their full trade-off matrix: compiled, and in NumPy with differences.

Run as `python -m benchmarks.soundings [FILE]`. Without a file the sounding is synthetic.
"""

import sys
from collections.abc import Callable
from dataclasses import replace

import numpy as np

import tellurix
from benchmarks.layered_reference import layered_impedance
from benchmarks.standard_problem import seconds
from tellurix_engine.appraisal.methods.tradeoff import method as tradeoff
from tellurix_engine.conventions import MU_0, FloatArray
from tellurix_engine.core.method import Context, Findings
from tellurix_engine.core.sounding import Sounding
from tellurix_engine.data.table import DataTable, Site
from tellurix_engine.inversion.layers.search import LayerSearch
from tellurix_engine.linalg.threads import set_threads
from tellurix_engine.physics.layered.sounding import LayeredSounding
from tellurix_engine.runs.request import prepare

_STEP = 1e-6


class ByDifferences:
    """The same sounding, answered by the NumPy recursion and one-sided differences."""

    def __init__(self, data: DataTable) -> None:
        self._exact = LayeredSounding(data)
        self.data, self.observations, self.logarithms = (
            data,
            self._exact.observations,
            self._exact.logarithms,
        )
        self._periods, self._period = np.unique(
            self.logarithms.labels["period_s"], return_inverse=True
        )
        self._is_phase = self.logarithms.labels["kind"] == "phase"
        self._root = np.sqrt(2 * np.pi * MU_0 / self._periods)

    def respond(
        self, models: FloatArray, logarithmic: bool = False
    ) -> tuple[FloatArray, FloatArray]:
        if not logarithmic:  # Only the RMS that is reported beside each extreme.
            return self._exact.respond(models)
        moves = np.vstack([np.zeros(models.shape[1]), _STEP * np.eye(models.shape[1])])
        values = np.array([[self._forward(model + move) for move in moves] for model in models])
        return values[:, 0], (values[:, 1:] - values[:, :1]).transpose(0, 2, 1) / _STEP

    def _forward(self, model: FloatArray) -> FloatArray:
        plain, layers = np.exp(model), (len(model) + 1) // 2
        z = layered_impedance(plain[layers:], plain[:layers], self._periods)
        log = np.log(z / self._root)[self._period]
        return np.asarray(np.where(self._is_phase, log.imag, log.real))


def synthetic() -> DataTable:
    """Fifteen periods over a crust and mantle, with 5% noise."""
    periods = np.geomspace(30, 2000, 15)
    z = layered_impedance([15e3, 45e3, 250e3], [3000, 90, 700, 30], periods)
    noise = np.random.default_rng(0).standard_normal((15, 2)) @ [1, 1j]
    rows = np.zeros(15, np.int64), periods, np.full(15, "Zxy")
    clean = DataTable((Site("S"),), *rows, z, 0.05 * np.abs(z), np.zeros(15))
    return replace(clean, value=z + clean.error * noise)


def main() -> None:
    set_threads(1)
    data = tellurix.read(*sys.argv[1:]) if sys.argv[1:] else synthetic()
    job = prepare("tradeoff", data, {"layers": 4, "error_floor": 0})
    settings = job.settings
    assert isinstance(settings, tradeoff.TradeoffSettings)
    found: list[Findings] = []

    def with_physics(physics: Callable[[DataTable], Sounding]) -> Callable[[], None]:
        def work() -> None:
            search = LayerSearch(physics(job.setup.observed), settings)
            found.append(tradeoff.findings_of(search, settings, Context()))

        return work

    with_physics(LayeredSounding)()
    fast, slow = seconds(with_physics(LayeredSounding), 5), seconds(with_physics(ByDifferences), 1)
    print("| forward | seconds | models tried | ε₀ |\n| --- | --- | --- | --- |")
    for name, time, summary in (
        ("compiled", fast, found[0].summary),
        ("NumPy, differences", slow, found[-1].summary),
    ):
        print(f"| {name} | {time:.3g} | {summary['forward_solves']:,} | {summary['epsilon']:.5f} |")
    print(f"\n{slow / fast:.0f} times as fast (target: 20, and about 1 s).")


if __name__ == "__main__":
    main()
