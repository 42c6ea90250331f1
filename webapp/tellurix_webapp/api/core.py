"""The routes of uploads, downloads and /healthz, and the list of all routes."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath

from tornado import httputil, web

from tellurix_db.data.imported_models import import_model
from tellurix_db.errors import NotFound
from tellurix_db.storage.lookup import DEFAULT_PROJECT
from tellurix_db.text import MAX_NAME
from tellurix_engine import __version__
from tellurix_engine.appraisal.methods.ensemble.method import describe
from tellurix_engine.data.processing.floors import FloorSettings
from tellurix_engine.data.processing.profile import build_profile
from tellurix_engine.discovery import defined_in
from tellurix_engine.errors import InputError
from tellurix_engine.io.sources import MAX_FILES, MAX_TOTAL_BYTES
from tellurix_engine.io.syntax.numbers import number
from tellurix_engine.io.writers import Files, data_writer, with_floors
from tellurix_engine.prose import count
from tellurix_engine.results.exports import zipped
from tellurix_engine.results.folder import member_files, result_files
from tellurix_engine.settings import refuse_unknown
from tellurix_webapp.access.caller import caller_of
from tellurix_webapp.api.exporting import exporter
from tellurix_webapp.api.handler import Handler, Refusal, getter
from tellurix_webapp.dataset_choices import Choices

_MAX_BODY = MAX_TOTAL_BYTES + 1000 * MAX_FILES
"""The files, and a header for each."""
_PROJECT_FIELDS = ("project", "project_id", "new_project")


class Health(Handler):
    def get(self) -> None:
        self.answer({"status": "ok", "version": __version__})


class _Unknown(Handler):
    def prepare(self) -> None:
        raise Refusal(404, "The API has no such route. It begins with /api/runs.")


class _DataExport(Handler):
    async def get(self, kind: str, id: str) -> None:
        self.expect("to", *(("choices", "draft") if kind == "survey" else ()))
        to = self.get_query_argument("to", "csv")
        writer = await self.ask(lambda: data_writer(to))
        notes: list[str] = []

        def content() -> bytes:
            if kind == "dataset":
                floors = FloorSettings.parse(self.catalogue.datasets.get(int(id)).floors)
                table = with_floors(self.catalogue.datasets.data(int(id)), floors)
            else:
                table = self.catalogue.surveys.data(int(id))
                word = partial(self.get_query_argument, default="")
                if (choices := Choices.addressed(self.catalogue, int(id), word)).changed():
                    table = with_floors(choices.applied_to(table), choices.floors)
                elif writer.needs_profile:
                    table = build_profile(table).data
            files = writer.write(table, notes)
            return zipped(files) if files[0][0] else files[0][1]

        name = f"tellurix-{kind}-{int(id)}-{to}{writer.suffix}"
        self.download(name, await self.ask(content), notes)


class _MembersZip(Handler):
    """The finished members of a run in any state: all that a cancelled ensemble has."""

    async def get(self, id: str) -> None:
        content = await self.ask(lambda: zipped(self._files(int(id))))
        self.download(f"tellurix-run-{int(id)}-members.zip", content)

    def _files(self, id: int) -> Iterator[tuple[str, bytes]]:
        members = self.catalogue.runs.members(id)
        if not members:
            raise NotFound(f"Run {id} has no finished members.")
        yield "members.json", json.dumps({"members": [*map(describe, members)]}, indent=1).encode()
        yield from member_files(members)


class _ResultZip(Handler):
    async def get(self, id: str) -> None:
        content = await self.ask(lambda: zipped(self._files(int(id))))
        self.download(f"tellurix-run-{int(id)}.zip", content)

    def _files(self, id: int) -> Iterator[tuple[str, bytes]]:
        result = self.catalogue.runs.result(id)
        dataset = self.catalogue.datasets.get(self.catalogue.runs.get(id).dataset_id)
        files = self.catalogue.surveys.get(dataset.survey_id).files
        names = [report.name for report in files if report.status == "read"]
        return result_files(replace(result, source={"data": names, "profile": dataset.settings}))


@web.stream_request_body
class _Upload(Handler):
    """Takes a multipart form with `files`."""

    def prepare(self) -> None:
        request = self.request
        length = request.headers.get("Content-Length", "0")
        if not length.isdecimal() or len(length) > 18 or int(length) > _MAX_BODY:
            limit = f"{MAX_TOTAL_BYTES / 1e9:g} GB"
            raise Refusal(413, f"One upload can hold {limit}. Choose only the data files.")
        request.connection.set_max_body_size(_MAX_BODY)  # type: ignore[union-attr]
        self._chunks: list[bytes] = []

    def data_received(self, chunk: bytes) -> None:
        self._chunks.append(chunk)

    async def post(self) -> None:
        self.expect()
        self.answer(await self.ask(lambda: self.add(*self._form())), 201)

    def add(self, files: Files, fields: dict[str, str]) -> object:
        raise NotImplementedError

    def project(self, fields: dict[str, str]) -> str:
        """Take the field that says where the upload goes, and return that project's name."""
        given = {name: fields.pop(name) for name in _PROJECT_FIELDS if name in fields}
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} each name the project. Give one of them.")
        if id := given.get("project_id"):
            if not (id.isdecimal() and len(id) < 19):
                raise InputError("project_id must be a project's number.")
            try:
                return self.catalogue.projects.name_for_work(int(id))
            except NotFound:
                raise NotFound(
                    f"Project {id} does not exist, or you are not a member of it. Choose another."
                ) from None
        if name := given.get("new_project"):
            return self.catalogue.projects.unused(name)
        return given.get("project", DEFAULT_PROJECT)

    def _form(self) -> tuple[Files, dict[str, str]]:
        """Return the files, and the fields that are not blank."""
        fields: dict[str, list[bytes]] = {}
        parts: dict[str, list[httputil.HTTPFile]] = {}
        limits = httputil.ParseBodyConfig(httputil.ParseMultipartConfig(max_parts=MAX_FILES + 10))
        kind = self.request.headers.get("Content-Type", "")
        try:
            httputil.parse_body_arguments(
                kind, b"".join(self._chunks), fields, parts, config=limits
            )
        except httputil.HTTPInputError as error:
            raise InputError(
                f"The upload cannot be read ({error}). Send a form of up to {MAX_FILES:,} files."
            ) from None
        refuse_unknown(parts, ["files"], "field for files")
        # Browsers write a quotation mark in a file's name as %22.
        files = [(p.filename.replace("%22", '"'), p.body) for p in parts.get("files", [])]
        if quotas := caller_of(self.request).quotas:
            quotas.check_unpacked(files)
        words = {key: given[0].decode(errors="replace").strip() for key, given in fields.items()}
        return files, {key: word for key, word in words.items() if word}


class _Surveys(_Upload):
    """The optional fields are `name`, the project, and `reading`: line files' settings, as JSON."""

    def add(self, files: Files, fields: dict[str, str]) -> object:
        refuse_unknown(fields, ["files", "name", "reading", *_PROJECT_FIELDS], "field")
        name = fields.get("name") or survey_name([file_name for file_name, _ in files])
        project = self.project(fields)
        try:
            reading = dict(json.loads(fields.get("reading", "{}")))
        except (TypeError, ValueError, RecursionError):
            raise InputError('reading must be a JSON object, as {"coaxial": "scaled"}.') from None
        return self.catalogue.surveys.add(name, files, project, reading=reading)


class _Models(_Upload):
    """The optional fields are `dataset`, `name`, the project, `shift_m` and the run's settings."""

    def add(self, files: Files, fields: dict[str, str]) -> object:
        name, project = fields.pop("name", ""), self.project(fields)
        dataset, shift = fields.pop("dataset", ""), fields.pop("shift_m", "0")
        if dataset and not (dataset.isdecimal() and len(dataset) < 19):
            raise InputError("dataset must be a dataset's number, or blank.")
        if not math.isfinite(shift_m := number(shift)):
            raise InputError(
                f"The model cannot be moved by {shift!r:.40}. Give metres, as a number."
            )
        dataset_id = int(dataset) if dataset else None
        return import_model(self.catalogue, files, dataset_id, fields, name, project, shift_m)


def survey_name(file_names: Sequence[str]) -> str:
    """Name an upload after its folder, its one file, or the first and last of its files."""
    paths = sorted(PurePosixPath(name) for name in file_names)
    paths = [path for path in paths if path.suffix.lower() == ".edi"] or paths
    if len(folders := {path.parent.name for path in paths}) == 1 and "" not in folders:
        name = folders.pop()
    elif len(paths) > 1:
        name = f"{paths[0].stem:.60} to {paths[-1].stem:.60} ({count(len(paths), 'file')})"
    else:
        name = paths[0].stem if paths else ""
    return "".join(filter(str.isprintable, name))[:MAX_NAME].strip() or "Survey"


ROUTES: dict[str, type[Handler]] = {
    r"/healthz": Health,
    r"/api/runs/([0-9]{1,18})": getter(lambda catalogue, id: catalogue.runs.get(id)),
    r"/api/runs/([0-9]{1,18})/result\.zip": _ResultZip,
    r"/api/runs/([0-9]{1,18})/members": getter(
        lambda catalogue, id: {"members": [*map(describe, catalogue.runs.members(id))]}
    ),
    r"/api/runs/([0-9]{1,18})/members\.zip": _MembersZip,
    r"/api/runs/([0-9]{1,18})/export": exporter(lambda catalogue, id: catalogue.runs.result(id)),
    r"/api/(survey|dataset)s/([0-9]{1,18})/export": _DataExport,
    r"/api/surveys": _Surveys,
    r"/api/models": _Models,
}


def routes() -> list[tuple[str, type[Handler]]]:
    """Return the routes of every module, and last the one that answers all other addresses."""
    found = [route for some in defined_in(__package__, "ROUTES") for route in some.items()]
    return [*found, (r"/api(?:/.*)?", _Unknown)]
