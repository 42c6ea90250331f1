"""Read impedances and tipper from an EDI file, the SEG's interchange format for one MT site."""

import re
from dataclasses import dataclass, field

import numpy as np

from engine.conventions import OHM_PER_FIELD_UNIT, BoolArray, ComplexArray, FloatArray
from engine.data.formats.checks import MAX_PERIOD_S, MIN_PERIOD_S, MISSING_ABOVE
from engine.data.formats.edi_blocks import Block, split_blocks
from engine.data.formats.edi_site import read_site
from engine.data.formats.format import Format
from engine.data.formats.numbers import plain_number
from engine.data.formats.text import quoted
from engine.data.prose import count, listing
from engine.data.table import IMPEDANCES, TIPPERS, DataTable
from engine.errors import InputError

ELEMENTS = (*IMPEDANCES, *TIPPERS)

_SIGNATURE = re.compile(
    r"^[ \t]*>[ \t]*(HEAD[ \t]*($|\w+=)|= ?(MT|SPECTRA)SECT)", re.IGNORECASE | re.MULTILINE
)
_DATA_BLOCKS = [element.upper() + part for element in ELEMENTS for part in ("R", "I", "VAR")]
_SINGLE_BLOCKS = {"HEAD", "=MTSECT", "FREQ", "ZROT", "TROT", *_DATA_BLOCKS}
_EXPORT_AGAIN = "Export the site again with impedances."


def recognises(text: str) -> bool:
    """Whether the text is an EDI file of any kind."""
    return bool(_SIGNATURE.search(text, 0, 100_000))


def read(text: str, fallback_name: str) -> tuple[DataTable, tuple[str, ...]]:
    """Return the site's rows by rising period, and notes on each repair."""
    file = _open(text)
    site = read_site(file.blocks, fallback_name, file.notes)
    frequency = file.frequencies()
    value = np.full((len(frequency), len(ELEMENTS)), np.nan, dtype=np.complex128)
    variance, rotation_deg = np.full(value.shape, np.nan), np.zeros(value.shape)
    for column, element in enumerate(map(str.upper, ELEMENTS)):
        if any(element + part in file.blocks for part in ("R", "I")):
            value[:, column] = file.column(element + "R") + 1j * file.column(element + "I")
            rotation_deg[:, column] = file.rotation(element)
            if element + "VAR" in file.blocks:
                variance[:, column] = file.column(element + "VAR")

    present = _present(frequency, value, file.notes)
    error = np.sqrt(np.where(variance > 0, variance, np.nan))
    if (unknown := present & np.isnan(error)).any():
        file.notes.append(
            f"The error is zero or absent for {count(unknown.sum(), 'value')} of "
            f"{listing(np.array(ELEMENTS)[unknown.any(axis=0)])}; the floor will stand in."
        )
    if re.search(r"^-|exp\W*-", file.head("SIGN_?CONVENTION"), re.I):
        value = value.conj()
        file.notes.append("The file declares exp(−iωt), so its values were conjugated.")
    if file.head("UNITS").lower() not in ("ohm", "ohms"):
        value[:, :4] *= OHM_PER_FIELD_UNIT
        error[:, :4] *= OHM_PER_FIELD_UNIT

    order = np.argsort(-frequency, kind="stable")
    position, columns = np.nonzero(present[order])
    rows = order[position]
    table = DataTable(
        sites=(site,),
        site=np.zeros(len(rows), dtype=np.int64),
        period_s=1 / frequency[rows],
        component=np.array(ELEMENTS)[columns],
        value=value[rows, columns],
        error=error[rows, columns],
        rotation_deg=rotation_deg[rows, columns],
    )
    return table, tuple(dict.fromkeys(file.notes))


@dataclass
class _File:
    """The blocks of one file by their `_key`, and the notes made while reading them."""

    blocks: dict[str, Block]
    notes: list[str] = field(default_factory=list)
    _size: int = 0
    _empty: float = np.nan

    def head(self, key: str) -> str:
        return self.blocks["HEAD"].option(key) if "HEAD" in self.blocks else ""

    def frequencies(self) -> FloatArray:
        """Return the frequencies, NaN where a row is a filler. Call this first."""
        self._empty = _number(self.head("EMPTY"))
        self._size = len(self.blocks["FREQ"].numbers(self.notes))
        frequency = self.column("FREQ")
        frequency[frequency == 0] = np.nan
        if (wrong := (frequency < 1 / MAX_PERIOD_S) | (frequency > 1 / MIN_PERIOD_S)).any():
            raise InputError(
                f"{self.blocks['FREQ'].place}: {frequency[wrong][0]:g} is not a usable frequency. "
                "Give positive values in Hz."
            )
        return frequency

    def column(self, key: str) -> FloatArray:
        """Return a block's numbers, one for each frequency; NaN where one is missing."""
        if key not in self.blocks:
            raise InputError(
                f"There is no block >{key}, so {key[:-1].capitalize()} has only one of its real "
                "and imaginary parts. Export the site again."
            )
        block = self.blocks[key]
        values = block.numbers(self.notes)
        if len(values) != self._size:
            raise InputError(
                f"{block.place} holds {count(len(values), 'number')}, but >FREQ at line "
                f"{self.blocks['FREQ'].line} holds {self._size}. Give one for each frequency, "
                "with 1e32 for a missing value."
            )
        if block.split()[0] not in (None, self._size):
            self.notes.append(f"A stated count is wrong; the {self._size} values found were read.")
        missing = ~(np.abs(values) < MISSING_ABOVE)
        # EMPTY=0 is not applied: zeros have rules of their own, and are proper angles.
        if 0 < abs(self._empty) < MISSING_ABOVE:
            missing |= np.abs(values - self._empty) < 1e-6 * abs(self._empty)
        values[missing] = np.nan
        return values

    def rotation(self, element: str) -> FloatArray | float:
        """Return the azimuth of an element's x axis: by its ROT option, else by ZROT or TROT."""
        block = self.blocks[element + "R"]
        named = block.option("ROT").upper()
        if abs(angle := _number(named)) <= 720:
            return angle
        if named == "NORTH":
            return 0.0
        sensor_deg = _number(self.blocks["HX"].option("AZM")) if "HX" in self.blocks else np.nan
        sensor_deg = sensor_deg if abs(sensor_deg) <= 720 else 0.0
        if named == "NONE":
            return sensor_deg
        keys = [key for key in (_key(named), element[0] + "ROT", "ZROT") if key]
        found = next((key for key in keys if key in self.blocks), None)
        if found is None:
            if sensor_deg or named:
                self.notes.append(
                    "There is no block of rotation angles, so x is taken as north; Hx was laid "
                    f"out at {sensor_deg:g}°. If the data are in other axes, add a >ZROT block."
                )
            return 0.0
        angles = self.column(found)
        known = np.abs(angles) <= 720
        if not known.all():
            angles[~known] = np.sort(angles[known])[known.sum() // 2] if known.any() else 0.0
            if np.isfinite(self.column(element + "R")[~known]).any():
                self.notes.append(f"Gaps in >{found} were filled with {angles[~known][0]:g}°.")
        if found != keys[0] and angles.any():
            self.notes.append(f"There is no >{keys[0]} block, so >{found} is used in its place.")
        return angles


def _key(name: str) -> str:
    """Give the spellings of a keyword one name: TXR.EXP is TXR, and TX.VAR is TXVAR."""
    return name.removesuffix(".EXP").replace(".", "")


def _number(text: str) -> float:
    try:
        return float(plain_number(text).replace(",", "."))
    except ValueError:
        return np.nan


def _open(text: str) -> _File:
    """Index the blocks, and refuse a file that is not one whole site of a kind that is read."""
    blocks = split_blocks(text)
    file = _File({})
    for block in blocks:
        key = _key(block.name)
        if key == "HMEAS" and block.option("CHTYPE").upper() == "HX":
            key = "HX"
        if key in _SINGLE_BLOCKS and key in file.blocks:
            raise InputError(
                f"{block.place} repeats the one at line {file.blocks[key].line}. Keep one site in "
                "each file, with each block once."
            )
        file.blocks.setdefault(key, block)

    keys = file.blocks.keys()
    has_impedance = not keys.isdisjoint(_DATA_BLOCKS[:12])
    if not has_impedance and not keys.isdisjoint(("SPECTRA", "=SPECTRASECT")):
        raise InputError(
            f"This EDI file holds only spectra, which Tellurix does not read yet. {_EXPORT_AGAIN}"
        )
    if not has_impedance and not keys.isdisjoint(("RHOXY", "RHOYX")):
        raise InputError(
            "This EDI file holds only apparent resistivity and phase, which Tellurix does not "
            f"read from EDI yet. {_EXPORT_AGAIN} A data table can also hold such values."
        )
    if "END" not in keys:
        if not blocks or not _is_whole(file, blocks[-1]):
            last = f", in block {quoted('>' + blocks[-1].name)}" if blocks else ""
            raise InputError(
                f"The file stops at line {len(text.rstrip().splitlines())}{last}, with no >END, "
                "so it seems to be cut short. Copy it again, or add >END if it is whole."
            )
        file.notes.append("There is no >END, but every impedance and tipper block is whole.")
    if keys.isdisjoint(_DATA_BLOCKS):
        raise InputError(f"There is no impedance or tipper block, such as >ZXYR. {_EXPORT_AGAIN}")
    if "FREQ" not in keys:
        raise InputError("There is no >FREQ block, so the periods are unknown. Export it again.")
    return file


def _is_whole(file: _File, last: Block) -> bool:
    """Whether a file with no >END has every block that is read, down to the last digit."""
    if not file.blocks.keys() >= {"FREQ", *_DATA_BLOCKS}:
        return False
    named = {_key(file.blocks[key].option("ROT").upper()) for key in _DATA_BLOCKS}
    if any(key.endswith("ROT") and key not in file.blocks for key in named):
        return False
    words = [word.lstrip("+-") for word in last.split()[1].split()]
    if not words or len(words) != len(file.blocks["FREQ"].numbers([])):
        return False
    return last.text[-1].isspace() or {len(word) for word in words[:-1]} == {len(words[-1])}


def _present(frequency: FloatArray, value: ComplexArray, notes: list[str]) -> BoolArray:
    """Mark the values that are data.

    Zeros stand for gaps, but for the two cases that a 2-D earth gives: a diagonal impedance
    beside both off-diagonals, and one tipper element beside the other.
    """
    stated = np.isfinite(value) & np.isfinite(frequency)[:, None]
    # Some writers put 999 Hz where a row has no impedance, and may leave a tipper in it.
    has_impedance = stated[:, :4].any(axis=1)
    stated[(frequency == 999) & ~has_impedance & has_impedance.any()] = False
    present: BoolArray = stated & (value != 0)
    present[:, [0, 3]] |= stated[:, [0, 3]] & present[:, 1:3].all(axis=1, keepdims=True)
    present[:, 4:] |= stated[:, 4:] & present[:, 4:].any(axis=1, keepdims=True)
    if not present.any():
        raise InputError(f"Every impedance and tipper value is empty or zero. {_EXPORT_AGAIN}")

    used = present.any(axis=1)
    if not used.all():
        notes.append(f"Left out {count((~used).sum(), 'filler row')} with no frequency or no data.")
    for name, part in (("impedance", np.s_[:4]), ("tipper", np.s_[4:])):
        zeros = (stated & ~present)[used, part].sum()
        if zeros and not present[:, part].any():
            notes.append(f"The {name} is all zeros, and is taken as missing.")
        elif zeros:
            notes.append(f"Took {count(zeros, f'zero {name} value')} as missing.")
    if empty := (~stated[used] & stated.any(axis=0)).sum():
        notes.append(f"Left out {count(empty, 'EMPTY value')}.")
    if repeats := used.sum() - len(np.unique(frequency[used])):
        notes.append(f"Kept {count(repeats, 'repeat')} of a frequency as separate data.")
    return present


FORMAT = Format("EDI", recognises, read)
