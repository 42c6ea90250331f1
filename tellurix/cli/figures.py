"""The work of `tellurix figure`."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from tellurix.api.loading import Remarks
from tellurix.cli.batch import assignments
from tellurix_engine.data.geology import Geology
from tellurix_engine.errors import InputError
from tellurix_engine.io.tables.geology import MAX_BYTES, read_geology
from tellurix_engine.plotting.publication import Figures
from tellurix_engine.plotting.publication_settings import FORMATS, FigureSettings
from tellurix_engine.results.folder import write_file
from tellurix_engine.results.read_back import read_folder


def figure(arguments: Namespace) -> None:
    faded = {"fade": "resolution"} if arguments.resolution else {}
    settings, remarks = FigureSettings.parse(faded | assignments(arguments.set)), Remarks()
    figures = _source(arguments, settings)
    tables = [_geology(path, remarks) for path in arguments.geology]
    figures = replace(figures, geology=[*figures.geology, *tables])
    if arguments.resolution:
        figures = replace(figures, resolution=read_folder(arguments.resolution))
    if (output := arguments.output) is None:
        _list(figures)
        return
    suffix = output.suffix[1:].lower()
    is_file = suffix in FORMATS
    if suffix.isalpha() and not is_file and not output.is_dir():
        raise InputError(f"{output}: name a .png, .svg or .pdf file, or a folder.")
    if is_file and arguments.to not in (None, suffix):
        raise InputError(f"{output}: its suffix is not --to {arguments.to}. Give one of them.")
    to = suffix if is_file else arguments.to or "pdf"
    files = figures.files(to, settings, arguments.name or ("model" if is_file else None))
    remarks.add(warnings=figures.notes)
    remarks.tell()
    for name, content in files:
        write_file(path := output if is_file else output / name, content)
        print(f"Wrote {path}")


def _source(arguments: Namespace, settings: FigureSettings) -> Figures:
    if (arguments.folder is None) == (arguments.run_id is None):
        raise InputError("Name either a result folder, or a run of the catalogue with --run N.")
    if arguments.folder:
        return Figures(read_folder(arguments.folder))
    from tellurix.cli.sharing import open_catalogue
    from tellurix_db.runs.figures import figures_of  # SQLAlchemy is slow to load.

    with open_catalogue(arguments) as catalogue:
        return figures_of(catalogue, arguments.run_id, faded=bool(settings.fade))


def _geology(path: Path, remarks: Remarks) -> Geology:
    try:
        with path.open("rb") as file:
            geology, notes = read_geology(path.name, file.read(MAX_BYTES + 1))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the name.") from None
    remarks.add(f"{path.name}: {note}" for note in notes)
    return geology


def _list(figures: Figures) -> None:
    for title, names in zip(("Figures", "Models and grids"), figures.names(), strict=True):
        print(f"{title}, for --name: {', '.join(names)}")
    print("Settings, for --set:")
    for info in FigureSettings.describe():
        unit = f" ({info.unit})" if info.unit else ""
        choices = f" One of: {', '.join(info.schema['enum'])}." if "enum" in info.schema else ""
        print(f"  {info.name:14}{info.title}{unit}. {info.help}{choices}")
