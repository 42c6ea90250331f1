"""`tellurix figure`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from tellurix.cli import options
from tellurix_engine.errors import InputError

if TYPE_CHECKING:
    from tellurix.api.loading import Remarks
    from tellurix_engine.conventions import Json
    from tellurix_engine.data.geology import Geology


@click.command(cls=options.BatchCommand)
@click.argument("folder", metavar="[RESULT]", type=Path, required=False)
@options.run_option
@options.db_option
@click.option(
    "-o",
    "--output",
    metavar="OUT",
    type=Path,
    help="a .png, .svg or .pdf file, or a folder for all; without it, lists figures and settings",
)
@click.option("--name", metavar="NAME", help="which figure; for a file, default: model")
@click.option(
    "--to", metavar="FORMAT", type=str.lower, help="png, svg or pdf; default: OUT's, or pdf"
)
@options.set_option("such as bottom_km=20")
@click.option(
    "--geology", metavar="TABLE", type=Path, multiple=True, help="logs or horizons; may be repeated"
)
@click.option("--resolution", metavar="DIR", type=Path, help="a resolution result to fade by")
def figure(
    folder: Path | None,
    run_id: int | None,
    db: str | None,
    output: Path | None,
    name: str | None,
    to: str | None,
    settings: Json,
    geology: Sequence[Path],
    resolution: Path | None,
) -> None:
    """Draw a result's figures for a journal, as PNG, SVG or PDF."""
    from tellurix.api.loading import Remarks
    from tellurix_engine.plotting.publication import Figures
    from tellurix_engine.plotting.publication_settings import FORMATS, FigureSettings
    from tellurix_engine.results.folder import write_file
    from tellurix_engine.results.read_back import read_folder

    style = FigureSettings.parse(({"fade": "resolution"} if resolution else {}) | settings)
    if folder and not run_id:
        figures = Figures(read_folder(folder))
    elif run_id and not folder:
        from tellurix_db.runs.figures import figures_of

        with options.open_catalogue(db) as catalogue:
            figures = figures_of(catalogue, run_id, faded=bool(style.fade))
    else:
        raise InputError("Name either a result folder, or a run of the catalogue with --run N.")
    remarks = Remarks()
    tables = [_read_geology(path, remarks) for path in geology]
    figures = replace(figures, geology=[*figures.geology, *tables])
    if resolution:
        figures = replace(figures, resolution=read_folder(resolution))
    if output is None:
        for title, names in zip(("Figures", "Models and grids"), figures.names(), strict=True):
            print(f"{title}, for --name: {', '.join(names)}")
        print("Settings, for --set:")
        for info in FigureSettings.describe():
            unit = f" ({info.unit})" if info.unit else ""
            choices = f" One of: {', '.join(info.schema['enum'])}." if "enum" in info.schema else ""
            print(f"  {info.name:14}{info.title}{unit}. {info.help}{choices}")
        return
    suffix = output.suffix[1:].lower()
    is_file = suffix in FORMATS
    if suffix.isalpha() and not is_file and not output.is_dir():
        raise InputError(f"{output}: name a .png, .svg or .pdf file, or a folder.")
    if is_file and to not in (None, suffix):
        raise InputError(f"{output}: its suffix is not --to {to}. Give one of them.")
    to = suffix if is_file else to or "pdf"
    files = figures.files(to, style, name or ("model" if is_file else None))
    remarks.add(warnings=figures.notes)
    remarks.tell()
    for file_name, content in files:
        write_file(path := output if is_file else output / file_name, content)
        print(f"Wrote {path}")


def _read_geology(path: Path, remarks: Remarks) -> Geology:
    from tellurix_engine.io.tables.geology import MAX_BYTES, read_geology

    try:
        with path.open("rb") as file:
            geology, notes = read_geology(path.name, file.read(MAX_BYTES + 1))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the name.") from None
    remarks.add(f"{path.name}: {note}" for note in notes)
    return geology


COMMANDS = [figure]
