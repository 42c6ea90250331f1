"""Checks that an output can be written, and that it replaces no input."""

import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from tellurix.api.loading import PathLike
from tellurix_engine.errors import InputError
from tellurix_engine.io.airborne.settings import LineFileSettings
from tellurix_engine.io.models.reading import occam_partners
from tellurix_engine.io.survey import read_paths
from tellurix_engine.results.contents import USUAL_FILES, files_of_result
from tellurix_engine.results.replacing import refuse_other_files

_SQLITE = b"SQLite format 3\0"


def check_place(output: Path, is_folder: bool) -> None:
    """Refuse, before any work, a place that cannot be written."""
    target = Path(os.path.realpath(output))
    existing = next(path for path in (target, *target.parents) if os.path.exists(path))  # noqa: PTH110
    if existing.is_dir() != (is_folder or existing != target):
        kind = "a folder" if existing.is_dir() else "a file"
        raise InputError(
            f"{output}: cannot be written, as {existing} is {kind}. Choose another -o."
        )
    if not os.access(existing, os.W_OK):
        raise InputError(f"{output}: you may not write to {existing}. Choose another -o.")


def _check_not_stored(output: Path) -> None:
    """Refuse to replace a catalogue, or one file of a result, which would then mix two runs."""
    if not (target := Path(os.path.realpath(output))).is_file():
        return
    with suppress(OSError), target.open("rb") as file:
        if file.read(len(_SQLITE)) == _SQLITE:
            raise InputError(f"{output}: is a database, such as a catalogue. Choose another -o.")
    for folder in target.parents[:2]:  # An ensemble's members lie one level down.
        if target.relative_to(folder).as_posix() in files_of_result(folder):
            raise InputError(f"{output}: is part of the result in {folder}. Choose another -o.")


class Inputs:
    """The files that a command reads, given as files or as folders of them."""

    def __init__(
        self,
        data: Iterable[PathLike] = (),
        others: Iterable[PathLike | None] = (),
        reading: Mapping[str, Any] | None = None,
    ) -> None:
        """`others` are models, results and tables. `reading` has the settings of line files."""
        self._data = [Path(path) for path in data]
        self._others = [Path(path) for path in others if path]
        self._answers = LineFileSettings.parse(LineFileSettings.own(reading or {}))

    def check_file(self, output: Path) -> None:
        check_place(output, is_folder=False)
        self._protect(output, [output])
        _check_not_stored(output)

    def check_folder(self, output: Path, names: Iterable[str]) -> None:
        """Check a folder in which the files of these names will be replaced or removed."""
        check_place(output, is_folder=True)
        self._protect(output, [output / name for name in names])

    def check_results(self, output: Path, earlier: Collection[str]) -> None:
        """Check a folder whose `earlier` results will be replaced."""
        check_place(output, is_folder=True)
        # Results in a subfolder of an input are not read with it.
        above = Path(os.path.realpath(output)).parents
        data, others = (
            [path for path in paths if Path(os.path.realpath(path)) not in above]
            for paths in (self._data, self._others)
        )
        Inputs(data, others, self._answers.to_json())._protect(
            output, [output / name for name in earlier]
        )

    def check_result(self, output: Path) -> None:
        """Check the folder that one result will be written to."""
        earlier = files_of_result(output)
        self.check_results(output, earlier)
        refuse_other_files(output, USUAL_FILES, earlier)

    def _protect(self, output: Path, targets: Iterable[Path]) -> None:
        replaced = {_identity(path) for path in targets if path.is_file()}
        if replaced and (file := next(self._among(replaced), None)):
            raise InputError(
                f"{output}: writing there would replace {file}, which is an input. "
                "Choose another -o."
            )

    def _among(self, replaced: set[tuple[int, int]]) -> Iterator[Path]:
        for given in self._others:
            yield from (file for file in _files_of_model(given) if _identity(file) in replaced)
        for given in self._data:
            for file in _files_in(given):
                if _identity(file) in replaced and (file == given or self._is_data(file)):
                    yield file

    def _is_data(self, file: Path) -> bool:
        """Whether a file in a folder of data is taken for data, even if it is damaged."""
        survey = read_paths([file], self._answers)
        return any(report.status != "skipped" for report in survey.files)


def _files_of_model(path: Path) -> list[Path]:
    if names := files_of_result(path):
        files = [path / name for name in names if not name.endswith(".png")]
        return [file for file in files if file.is_file()]
    return [*_files_in(path), *occam_partners(path)]


def _files_in(path: Path) -> list[Path]:
    found = sorted(path.rglob("*")) if path.is_dir() else [path]
    return [file for file in found if file.is_file()]


def _identity(file: Path) -> tuple[int, int]:
    """Return the device and inode, which are the same for every link to a file."""
    status = file.stat()
    return status.st_dev, status.st_ino
