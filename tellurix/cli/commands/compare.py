"""`tellurix compare`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from tellurix.cli import options
from tellurix_engine.errors import InputError, prefixed

if TYPE_CHECKING:
    from tellurix import Model, Result
    from tellurix_engine.plotting.comparison.content import Comparison

_FILES = (
    *("comparison.json", "summary.json"),
    *("models.png", "differences.png", "agreement.png", "anisotropy.png", "fit.png"),
)
"""Every file that a comparison may write."""


@click.command(cls=options.BatchCommand)
@click.argument("paths", metavar="RESULT...", nargs=-1, type=Path, required=True)
@options.output_option("DIR")
def compare(paths: Sequence[Path], output: Path) -> None:
    """Compare the models and misfits of two to six results.

    RESULT is a result folder; or a model in any format, to be judged on the first folder's data.
    """
    from tellurix.api.loading import Remarks
    from tellurix.api.models import find, placed
    from tellurix.cli.outputs import Inputs
    from tellurix_engine.plotting.comparison.content import Comparison, check_count
    from tellurix_engine.results.read_back import read_folder
    from tellurix_engine.results.replacing import replace_files

    check_count(len(paths))
    if (output / "settings.json").exists():
        raise InputError(f"{output}: holds a result, which this would spoil. Name another folder.")
    earlier = _FILES if (output / "comparison.json").is_file() else ()
    Inputs(others=paths).check_results(output, earlier)
    read = {path: read_folder(path) for path in paths if (path / "settings.json").is_file()}
    models = {path: find(path) for path in paths if path not in read}
    if not read:
        raise InputError(
            f"{paths[0]}: is not a result folder, and nor is any other, so there are no data to "
            "place the models under. Make a folder of one with `tellurix import`."
        )
    first, remarks = next(iter(read.values())), Remarks()
    for path, found in models.items():
        with prefixed(f"{path}:"):
            read[path] = _evaluated(placed(found, first.observed, None, remarks), first)
    comparison = Comparison([read[path] for path in paths], [str(path) for path in paths])
    replace_files(output, comparison.files(), earlier)
    remarks.add(comparison.notes, comparison.warnings)
    remarks.tell()
    print(_table(comparison), comparison.sentence, f"Written to {output}.", sep="\n")


def _evaluated(model: Model, like: Result) -> Result:
    """Compute the misfit of a model on the data that a result fitted, with the same settings."""
    from tellurix.api.memory import check_memory
    from tellurix_engine.appraisal.stored import fit_of
    from tellurix_engine.linalg.threads import thread_count
    from tellurix_engine.runs.request import prepare

    job = prepare("imported", like.observed, fit_of(like.settings).to_json(), model)
    check_memory(job.cost(thread_count()))
    return job.run()


def _table(comparison: Comparison) -> str:
    lines = ["     RMS  Roughness  From A  (both in decades)"]
    for at, (letter, each) in enumerate(zip(comparison.letters, comparison.placed, strict=True)):
        rough, apart = comparison.roughness(each.model), comparison.rms_difference(at)
        numbers = f"{each.result.rms:6.2f} {rough:10.2f} "
        numbers += " " * 7 if math.isnan(apart) else f"{apart:7.2f}"
        lines.append(f"{letter} {numbers}  {comparison.names[at]}")
    return "\n".join(lines)


COMMANDS = [compare]
