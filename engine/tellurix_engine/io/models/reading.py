"""Find the model among files, folders and zips by its content, and the data that came with it."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath

import numpy as np

from tellurix_engine.errors import InputError
from tellurix_engine.io import foreign
from tellurix_engine.io.checks.common import is_warning
from tellurix_engine.io.models import netcdf, occam2d, table, vtk
from tellurix_engine.io.models.found import MODEM_3D, OURS, Doubt, Found, NamedFileError, Texts
from tellurix_engine.io.models.model_file import MAX_MODEL_BYTES, model_from_text, read_model
from tellurix_engine.io.models.modem import covariance
from tellurix_engine.io.models.modem import reader as modem
from tellurix_engine.io.models.modem.masks import with_domains
from tellurix_engine.io.mt.occam2d.reader import site_names
from tellurix_engine.io.result_files import is_in_result, result_files
from tellurix_engine.io.sources import FileReport, Source, from_paths, from_uploads, unpack
from tellurix_engine.io.survey import read_files, read_paths
from tellurix_engine.io.syntax.text import decode
from tellurix_engine.prose import count, listing

KNOWN = (
    "Give a ModEM model, Occam2D's iteration, model and mesh files, a table of distance, depth "
    "and resistivity, or a result folder with its model.json."
)
_MODEM_ITERATION = re.compile(r"(.*_)(\d{3})\.rho", re.IGNORECASE)
_RESPONSE = re.compile(r"(_(NLCG|LBFGS|DCG)_\d+\.\w+|\.res|predicted\.(csv|dat))$", re.IGNORECASE)
_PROBE_BYTES = 10_000


def find_in_uploads(files: Iterable[tuple[str, bytes]]) -> Found:
    """Read the one model among (name, content) pairs, or raise an `InputError`."""
    return _find(from_uploads(files), "The upload")


def find_in_paths(paths: Sequence[str | os.PathLike[str]]) -> Found:
    """Read the one model in files, folders and zips. One Occam2D file brings its partners."""
    given = [Path(path) for path in paths]
    if len(given) == 1:
        path = given[0]
        if (path / "model.json").is_file():
            given = [p for n in ("model.json", "observed.csv") if (p := path / n).is_file()]
        elif path.suffix.lower() == ".json":  # This reader's errors name the line.
            return _our_file(path)
        else:
            given += occam_partners(path)
    return _find(from_paths(given), listing(map(str, paths)))


def _our_file(path: Path) -> Found:
    """Read a model file. Beside a result's 3-D model, its data say where it has the sites."""
    model, observed = read_model(path), path.with_name("observed.csv")
    has_sites = model.frame and len(model.mesh.shape) == 3 and is_in_result(path)
    data = read_paths([observed]).data if has_sites and observed.is_file() else None
    return replace(Found.of(model, data), name=path.name)


def occam_partners(path: Path) -> list[Path]:
    """Return the files beside an Occam2D file to which it points, or that point to it."""

    def head(file: Path) -> str:
        with file.open("rb") as opened:
            return decode(opened.read(_PROBE_BYTES))[0] or ""

    try:
        text = head(path) if path.is_file() else ""
        if not (occam2d.is_iteration(text) or occam2d.is_blocks(text) or occam2d.is_mesh(text)):
            return []
        beside = {file.name.lower(): file for file in path.parent.iterdir() if file.is_file()}
        found = [path]
        if not occam2d.is_iteration(text):
            found += sorted(file for name, file in beside.items() if name.endswith(".iter"))
        for file in found:  # The list grows as it is walked.
            named = [name.lower() for name in occam2d.named_files(head(file))]
            found += {beside[name] for name in named if name in beside} - set(found)
    except OSError:
        return []
    return found[1:]


def _find(sources: Iterable[Source], place: str) -> Found:
    contents, failures = {}, []
    for file in unpack(sources):
        if not isinstance(file, FileReport):
            contents[file[0]] = file[1]
        elif file.status == "failed":
            failures.append(f"{file.name}: {' '.join(file.notes)}")
    texts = {name: text for name, raw in contents.items() if (text := decode(raw)[0])}
    # A result that was written among another program's files is not the model that is meant.
    written = result_files(contents.items())
    others = {name: content for name, content in contents.items() if name not in written}
    foreign_texts = (texts.get(name, "") for name in others)
    if written and any(occam2d.is_iteration(t) or modem.recognises(t) for t in foreign_texts):
        contents, texts = others, {name: texts[name] for name in others if name in texts}
    every = ((name, texts.get(name, "")) for name in contents)
    covariances = {name: text for name, text in every if covariance.recognises(name, text)}
    contents = {name: content for name, content in contents.items() if name not in covariances}
    texts = {name: text for name, text in texts.items() if name in contents}
    readers = dict(_models(contents, texts)) or {
        name: partial(table.read_bare, text) for name, text in texts.items() if table.is_bare(text)
    }
    if not readers:
        unread = ((name, foreign.describe(t, foreign.UNREAD_MODELS)) for name, t in texts.items())
        failures += [f"{name}: {description}" for name, description in unread if description]
        if parts := [n for n, t in texts.items() if occam2d.is_blocks(t) or occam2d.is_mesh(t)]:
            failures.append(
                f"{listing(parts)}: Occam2D keeps the resistivities in an iteration file, such as "
                "ITER12.iter. Give that too."
            )
        if covariances:
            failures.append(
                f"{listing(covariances)}: A covariance file holds no resistivities. Give ModEM's "
                "model file too."
            )
        raise InputError(failures[0] if failures else f"{place} holds no model. {KNOWN}")
    name, notes = _choose(list(readers), texts)
    try:
        with np.errstate(all="ignore"):
            found = readers[name]()
    except NamedFileError:
        raise
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    found = with_domains(replace(found, name=name, notes=(*notes, *found.notes)), covariances)
    if found.program.startswith("ModEM"):
        logs = (
            modem.misfit_in_log(t, name) for n, t in texts.items() if n.lower().endswith(".log")
        )
        found = replace(found, claimed_rms=next(filter(None, logs), None))
    found = _with_data(found, {n: c for n, c in contents.items() if n not in readers}, texts)
    return _with_named_shifts(found, texts) if found.static_shift else found


def _models(contents: dict[str, bytes], texts: Texts) -> Iterator[tuple[str, Callable[[], Found]]]:
    """Yield the name of each file that holds resistivities, and a function that reads it."""
    for name, content in contents.items():
        text = texts.get(name, "")
        if occam2d.is_blocks(text) or occam2d.is_mesh(text):
            continue
        if foreign.describe(text, foreign.UNREAD_MODELS):
            continue
        readers: list[tuple[object, Callable[[], Found]]] = [
            (netcdf.recognises(content), partial(netcdf.read, content)),
            (vtk.recognises(content), partial(vtk.read, content)),
            (_is_ours(text), partial(_ours, text)),
            (occam2d.is_iteration(text), partial(occam2d.read, name, texts)),
            (modem.recognises(text), partial(modem.read, text)),
            (table.header_in(text), partial(table.read, text)),
        ]
        if read := next((read for recognised, read in readers if recognised), None):
            yield name, read


def _is_ours(text: str) -> bool:
    return text[:100].lstrip().startswith("{") and '"resistivity_ohm_m"' in text


def _ours(text: str) -> Found:
    if len(text) > MAX_MODEL_BYTES:
        raise InputError(f"It is larger than the limit of {MAX_MODEL_BYTES // 10**6} MB.")
    return Found(model_from_text(text), OURS, is_ours=True)


def _choose(names: list[str], texts: Texts) -> tuple[str, list[str]]:
    """Take a result's main model, or the last iteration of one inversion."""
    if len(names) == 1:
        return names[0], []
    if len(main := [name for name in names if PurePosixPath(name).name == "model.json"]) == 1:
        return main[0], []
    series: dict[str, tuple[object, float]] = {}
    for name in names:
        if occam2d.is_iteration(text := texts.get(name, "")):
            inversion = PurePosixPath(name).parent, *occam2d.named_files(text)
            series[name] = inversion, occam2d.iteration_number(text)
        elif numbered := _MODEM_ITERATION.fullmatch(name):
            series[name] = numbered[1], int(numbered[2])
    numbers = sorted(number for _, number in series.values())
    if len({key for key, _ in series.values()}) == 1 and numbers.count(numbers[-1]) == 1:
        last = max(series, key=lambda name: series[name][1])
        return last, [f"Of {count(len(names), 'model')}, the last iteration was taken: {last}."]
    raise InputError(f"There are {len(names)} models: {listing(names)}. Give one of them.")


def _with_data(found: Found, others: dict[str, bytes], texts: Texts) -> Found:
    """Add the data file of the model's own program, or else any data that lie with it."""
    files = [(name, content) for name, content in others.items() if not _RESPONSE.search(name)]
    reports = [report for report in read_files(files).files if report.status != "skipped"]
    names = [report.name for report in reports]
    own = [r.name for r in reports if r.format and found.program.startswith(r.format)]
    own += [name for name in names if found.is_ours and occam2d.base_name(name) == "observed.csv"]
    wanted = [name.lower() for name in occam2d.named_files(texts.get(found.name, ""))]
    wanted.append(PurePosixPath(found.name).stem.lower() + ".dat")
    own = [name for name in own if occam2d.base_name(name).lower() in wanted] or own
    if len(own) > 1:
        note = f"It is not clear which of {listing(own)} goes with the model, so none was used."
        return replace(found, notes=(*found.notes, note))
    chosen = tuple((name, others[name]) for name in own or names)
    survey = read_files(chosen)
    doubts = [
        Doubt(f"{report.name}: {note}")
        for report in survey.files
        for note in report.notes
        if report.status == "failed" or is_warning(note)
    ]
    found = replace(found, notes=(*found.notes, *doubts))
    if survey.data is None:
        return found
    found = replace(found, data=survey.data, data_files=chosen, has_own_data=bool(own))
    if not own or found.is_ours:
        return found
    is_section = found.program != MODEM_3D
    strike_deg = float(survey.data.rotation_deg[0]) or None if is_section else None
    return replace(found, sites=survey.data.sites, strike_deg=strike_deg)


def _with_named_shifts(found: Found, texts: Texts) -> Found:
    """Key Occam2D's static shifts by name. Its statics file numbers sites in data file order."""
    listed = site_names(texts[found.data_files[0][0]]) if found.has_own_data else []
    shifts = {
        name: found.static_shift[str(number)]
        for number, name in enumerate(listed, 1)
        if str(number) in found.static_shift and any(site.name == name for site in found.sites)
    }
    note = Doubt(
        "The inversion applied static shifts. Importing the model with its own data file corrects "
        "the data for them; correct any other data with the setting static_shift."
    )
    return replace(found, static_shift=shifts, notes=(*found.notes, note))
