"""Several inversions of the same data, side by side in processes of their own."""

import multiprocessing
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from typing import Any

from tellurix.api import functions as api
from tellurix.api.loading import Data, Remarks, load, paths_of, split_reading_settings
from tellurix.api.memory import check_memory, limit_bytes
from tellurix.api.models import ModelLike, find, split_slice
from tellurix.api.terrain import terrain_path
from tellurix_engine.conventions import Json
from tellurix_engine.core.cost import Cost
from tellurix_engine.core.method import Result
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.data.table import DataTable
from tellurix_engine.errors import InputError
from tellurix_engine.io.models.found import SliceSettings
from tellurix_engine.linalg.threads import available_cores, set_threads
from tellurix_engine.notebook.groups import Sweep
from tellurix_engine.runs import sweeps
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.runs.request import Request
from tellurix_engine.runs.sweeps import Variant


def sweep(
    data: Data,
    setting: str | None = None,
    values: Sequence[Any] = (),
    method: str = "occam",
    *,
    start: ModelLike | None = None,
    reference: ModelLike | None = None,
    jobs: int = 1,
    **settings: Any,
) -> Sweep:
    """Invert once for each value of a setting or, with none named, once by each method.

    An array gets the methods that work in 3-D, unless the settings ask for a section.
    The results go by labels such as "alpha = 10". `jobs` of them run at a time; above 1, a script
    must guard its top level with `if __name__ == "__main__"`.
    """
    variants = variants_of(setting, values, method, settings, data, start)
    results = Sweep(results_of(variants, data, start, reference, jobs))
    results.setting = setting
    return results


def variants_of(
    setting: str | None,
    values: Sequence[Any],
    method: str,
    settings: dict[str, Any],
    data: Data,
    start: ModelLike | None = None,
) -> list[Variant]:
    """Return the runs, each with the profile's settings among its own."""
    profile = ProfileSettings.own(settings) | split_reading_settings(settings)[0]
    profile |= SliceSettings.own(settings)
    path = terrain_path(settings)
    own = {k: v for k, v in settings.items() if k not in profile | path}
    if setting:
        variants = sweeps.over(method, own, setting, values)
    else:
        table = load(data, Remarks(), split_reading_settings(settings)[0])
        request, line = _request(sweeps.FAMILY[0], settings, table, start, None)
        variants = sweeps.family(own, request.for_data(line).is_3d)
    return [replace(each, settings=profile | each.settings | path) for each in variants]


def results_of(
    variants: Sequence[Variant],
    data: Data,
    start: ModelLike | None,
    reference: ModelLike | None,
    jobs: int,
) -> Iterator[tuple[str, Result]]:
    """Yield each label and result in order, from no more jobs at a time than fit in memory."""
    remarks = Remarks()
    table = load(data, remarks, split_reading_settings(variants[0].settings)[0] if variants else {})
    remarks.tell()
    tasks = [(variant, table, start, reference, paths_of(data)) for variant in variants]
    costs = [*filter(None, (_cost(variant, table, start, reference) for variant in variants))]
    if costs:
        largest = max(costs, key=lambda cost: cost.peak_bytes)
        check_memory(largest)
        jobs = min(jobs, limit_bytes() // largest.peak_bytes)
    if (jobs := min(jobs, len(tasks))) <= 1:
        yield from map(_run, tasks)
        return
    share, fresh = max(1, available_cores() // jobs), multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(jobs, fresh, set_threads, (share,))
    try:
        yield from pool.map(_run, tasks)
    except BrokenProcessPool:
        raise InputError(
            "A process of the sweep ended abruptly, perhaps for lack of memory. Run fewer jobs at "
            "a time, or use a coarser mesh."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _cost(
    variant: Variant, table: DataTable, start: ModelLike | None, reference: ModelLike | None
) -> Cost | None:
    """Return a run's estimate; `None` for bad input, which the run itself will report."""
    try:
        request, line = _request(variant.method, variant.settings, table, start, reference)
        return request.job(line).cost()
    except InputError:
        return None


def _request(
    name: str,
    settings: Json,
    table: DataTable,
    start: ModelLike | None,
    reference: ModelLike | None,
) -> tuple[Request, DataTable]:
    """Return a run's request, and the data that it fits."""
    method, slice = METHODS[name], split_slice(settings)[0]
    found, prior = (None if model is None else find(model, slice) for model in (start, reference))
    asked = Request(method, method.settings.own(settings), choices=ProfileSettings.own(settings))
    request, line = api.on_survey(asked, table, found, prior, Remarks())
    return request, line.data


def _run(task: tuple[Variant, Data, Any, Any, list[str]]) -> tuple[str, Result]:
    variant, table, start, reference, paths = task
    settings = split_reading_settings(variant.settings)[1]
    result = api.run(METHODS[variant.method], table, start, reference, settings, False)
    return variant.label, replace(result, source=result.source | {"data": paths})
