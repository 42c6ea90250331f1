"""An EDI file as a whole: its blocks by name, their numbers, and whether it is complete."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.errors import InputError
from tellurix_engine.io.checks.common import MAX_PERIOD_S, MIN_PERIOD_S, MISSING_ABOVE
from tellurix_engine.io.checks.endings import cut_short, stops_short
from tellurix_engine.io.mt.edi.blocks import Block, split_blocks
from tellurix_engine.io.syntax.numbers import number
from tellurix_engine.io.syntax.text import quoted
from tellurix_engine.prose import count

IMPEDANCE_KEYS = ("ZXXR", "ZXXI", "ZXYR", "ZXYI", "ZYXR", "ZYXI", "ZYYR", "ZYYI")
TIPPER_KEYS = ("TXR", "TXI", "TYR", "TYI")
CURVE_KEYS = ("RHOXY", "PHSXY", "RHOYX", "PHSYX")
_VALUE_KEYS = (*IMPEDANCE_KEYS, *TIPPER_KEYS, *CURVE_KEYS)
_ERRORS_IN_PAIRS = {
    "ZXYVAR": "ZYXVAR",
    "ZXXVAR": "ZYYVAR",
    "TXVAR": "TYVAR",
    **{f"{name}XY{kind}": f"{name}YX{kind}" for name in ("RHO", "PHS") for kind in ("ERR", "VAR")},
}
_SINGLE_KEYS = {
    *("HEAD", "=MTSECT", "=SPECTRASECT", "FREQ", "ZROT", "TROT"),
    *IMPEDANCE_KEYS,
    *TIPPER_KEYS,
    *(key[:-1] + "VAR" for key in IMPEDANCE_KEYS + TIPPER_KEYS),
}


@dataclass
class EdiFile:
    """Every block in order, the first of each `_key`, and the notes made while reading them."""

    in_order: list[Block]
    blocks: dict[str, Block] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def has(self, *keys: str) -> bool:
        """Whether any of these blocks is present."""
        return not self.blocks.keys().isdisjoint(keys)

    def option(self, key: str, option: str) -> str:
        return self.blocks[key].option(option) if key in self.blocks else ""

    @cached_property
    def sensors(self) -> list[tuple[str, Block]]:
        """Each channel's type, in capitals, and its definition."""
        found = (block for block in self.in_order if block.name in ("HMEAS", "EMEAS"))
        return [(block.option("CHTYPE").upper(), block) for block in found]

    @cached_property
    def hx_deg(self) -> float:
        """The azimuth at which Hx was laid out; 0 if it is not given."""
        angle = number(next((b.option("AZM") for kind, b in self.sensors if kind == "HX"), ""))
        return angle if abs(angle) <= 720 else 0.0

    @cached_property
    def frequency_hz(self) -> FloatArray:
        """The frequencies of >FREQ, NaN where a row is a filler."""
        if "FREQ" not in self.blocks:
            raise InputError(
                "There is no >FREQ block, so the periods are unknown. Export it again."
            )
        frequency = self._counted(self.blocks["FREQ"])
        frequency[frequency == 0] = np.nan
        if (wrong := (frequency < 1 / MAX_PERIOD_S) | (frequency > 1 / MIN_PERIOD_S)).any():
            raise InputError(
                f"{self.blocks['FREQ'].place}: {frequency[wrong][0]:g} is not a usable frequency. "
                "Give positive values in Hz."
            )
        self.check_nfreq("=MTSECT", len(frequency))
        return frequency

    @cached_property
    def _empty(self) -> float:
        return number(self.option("HEAD", "EMPTY"))

    def check_nfreq(self, section: str, found: int) -> None:
        if abs(number(self.option(section, "NFREQ")) - found) > 0:
            self.notes.append(f"NFREQ is wrong; the {found} frequencies found were read.")

    def numbers(self, block: Block) -> FloatArray:
        """Return a block's numbers, with NaN where one is missing."""
        values = block.numbers(self.notes)
        # EMPTY=0 is not applied: zeros have rules of their own, and are proper angles.
        if 0 < abs(self._empty) < MISSING_ABOVE:
            values[np.abs(values - self._empty) < 1e-6 * abs(self._empty)] = np.nan
        return values

    def _counted(self, block: Block) -> FloatArray:
        values = self.numbers(block)
        if block.split()[0] not in (None, len(values)):
            self.notes.append(f"A stated count is wrong; the {len(values)} values found were read.")
        return values

    def column(self, key: str) -> FloatArray:
        """Return a block's numbers, one for each frequency; all NaN if there is no such block."""
        size = len(self.frequency_hz)
        if key not in self.blocks:
            return np.full(size, np.nan)
        values = self._counted(self.blocks[key])
        if len(values) != size:
            raise InputError(
                f"{self.blocks[key].place} holds {count(len(values), 'number')}, but >FREQ at line "
                f"{self.blocks['FREQ'].line} holds {size}. Give one for each frequency, with 1e32 "
                "for a missing value."
            )
        return values

    def rotation(self, key: str, usual: str) -> FloatArray | float:
        """Return the azimuth of a block's x axis: by its ROT option, else by `usual` or ZROT."""
        named = self.option(key, "ROT").upper()
        if abs(angle := number(named)) <= 720:
            return angle
        if named in ("NORTH", "NONE"):
            return self.hx_deg if named == "NONE" else 0.0
        keys = [each for each in (_key(named), usual, "ZROT") if each]
        found = next((each for each in keys if each in self.blocks), None)
        if found is None:
            if self.hx_deg or named:
                self.notes.append(
                    "There is no block of rotation angles, so x is taken as north; Hx was laid "
                    f"out at {self.hx_deg:g}°. If the data are in other axes, add a >ZROT block."
                )
            return 0.0
        angles = self.column(found)
        known = np.abs(angles) <= 720
        if not known.all():
            angles[~known] = np.sort(angles[known])[known.sum() // 2] if known.any() else 0.0
            if np.isfinite(self.column(key)[~known]).any():
                self.notes.append(f"Gaps in >{found} were filled with {angles[~known][0]:g}°.")
        if found != keys[0] and angles.any():
            self.notes.append(f"There is no >{keys[0]} block, so >{found} is used in its place.")
        return angles


def open_edi(text: str) -> EdiFile:
    """Index the blocks, and refuse a file that is not one whole site."""
    file = EdiFile(split_blocks(text))
    for block in file.in_order:
        key = _key(block.name)
        if key in _SINGLE_KEYS and key in file.blocks:
            raise InputError(
                f"{block.place} repeats the one at line {file.blocks[key].line}. Keep one site in "
                "each file, with each block once."
            )
        file.blocks.setdefault(key, block)
    if not file.has("END"):
        if not file.in_order or not _is_whole(file, file.in_order[-1]):
            last = f", in block {quoted('>' + file.in_order[-1].name)}" if file.in_order else ""
            line = text.rstrip().count("\n") + 1
            raise cut_short(f"It stops at line {line}{last}, with no >END", "add >END")
        file.notes.append("There is no >END, but the data of every channel are whole.")
    return file


def _key(name: str) -> str:
    """Give the spellings of a keyword one name: TXR.EXP is TXR, and TX.VAR is TXVAR."""
    return name.removesuffix(".EXP").replace(".", "")


def _is_whole(file: EdiFile, last: Block) -> bool:
    """Whether a file with no >END has every block, and an untruncated last number."""
    words = last.split()[1].split()
    if not words or (not last.text[-1].isspace() and stops_short(words[-1], words[-4:-1])):
        return False
    try:
        size = len(last.numbers([]))
    except InputError:
        return False
    if last.name == "SPECTRA":
        found = sum(block.name == "SPECTRA" for block in file.in_order)
        stated = number(file.option("=SPECTRASECT", "NFREQ"))
        return found >= stated and size == len(file.blocks["SPECTRA"].numbers([]))
    return file.has("FREQ") and size == len(file.frequency_hz) and _has_every_block(file)


def _has_every_block(file: EdiFile) -> bool:
    channels = {kind for kind in ("EX", "HX", "HZ") if file.option("=MTSECT", kind).strip("0.")}
    channels = channels or {kind for kind, _ in file.sensors} or {"EX", "HZ"}
    needed: set[str] = set()
    if "HZ" in channels or file.has(*TIPPER_KEYS):
        needed.update(TIPPER_KEYS)
    if file.has(*IMPEDANCE_KEYS):
        needed.update(IMPEDANCE_KEYS if file.has("ZXXR") else IMPEDANCE_KEYS[2:6])
    elif "EX" in channels or not needed:
        needed.update(CURVE_KEYS)
    needed.update(second for first, second in _ERRORS_IN_PAIRS.items() if file.has(first))
    named = (_key(file.option(key, "ROT").upper()) for key in _VALUE_KEYS)
    if "TXR" in needed and file.has("ZXYVAR") and _key(file.in_order[-1].name) == "TYI":
        needed.add("TYVAR")
    return file.blocks.keys() >= needed | {key for key in named if key.endswith("ROT")}
