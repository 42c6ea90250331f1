"""Impedances and tipper from the cross-powers in an EDI file's spectra section."""

import math

import numpy as np

from tellurix_engine.conventions import OHM_PER_FIELD_UNIT, ComplexArray, FloatArray
from tellurix_engine.errors import InputError
from tellurix_engine.io.mt.edi.blocks import Block
from tellurix_engine.io.mt.edi.file import EdiFile
from tellurix_engine.io.rows import Rows
from tellurix_engine.io.syntax.numbers import number
from tellurix_engine.prose import count

_LOCAL = ("HX", "HY", "HZ", "EX", "EY")


def add_spectra(file: EdiFile, rows: Rows) -> None:
    """Add the estimates of every >SPECTRA block."""
    blocks = [block for block in file.in_order if block.name == "SPECTRA"]
    file.check_nfreq("=SPECTRASECT", len(blocks))
    packed = [file.numbers(block) for block in blocks]
    kinds = _channel_types(file, len(packed[0]))
    for block, numbers in zip(blocks, packed, strict=True):
        if len(numbers) != len(kinds) ** 2:
            raise InputError(
                f"{block.place} holds {count(len(numbers), 'number')}, but {len(kinds)} channels "
                f"need {len(kinds) ** 2}. Export the site again."
            )
        if block.split()[0] not in (None, len(numbers)):
            file.notes.append(
                f"A stated count is wrong; the {len(numbers)} values found were read."
            )
    local = {kind: kinds.index(kind) for kind in _LOCAL if kind in kinds}
    if not local.keys() >= {"HX", "HY"}:
        raise InputError("The spectra have no channels HX and HY. Check CHTYPE in each >HMEAS.")
    inputs = [local["HX"], local["HY"]]
    remote = [channel for channel in range(len(kinds)) if channel not in local.values()]
    remote = [channel for channel in remote if not kinds[channel].endswith("Z")][:2]
    reference = remote if len(remote) == 2 else inputs

    powers = _unpacked(np.reshape(packed, (len(blocks), len(kinds), len(kinds))))
    averages = np.array([number(block.option("AVGT")) for block in blocks])
    value = np.full((len(blocks), 3, 2), np.nan, dtype=np.complex128)
    error = np.full(value.shape, np.nan)
    for row, (kind, unit) in enumerate(
        (("EX", OHM_PER_FIELD_UNIT), ("EY", OHM_PER_FIELD_UNIT), ("HZ", 1.0))
    ):
        if kind in local:
            estimate, variance = _estimate(powers, local[kind], inputs, reference)
            value[:, row] = unit * estimate
            error[:, row] = unit * np.sqrt(variance / averages[:, None])
    period_s = 1 / np.array([_frequency_hz(block) for block in blocks])
    rows.add_tensors(period_s, value.reshape(-1, 6), error.reshape(-1, 6), _angles(file, blocks))
    source = f"channels {remote[0] + 1} and {remote[1] + 1} as" if len(remote) == 2 else "no"
    file.notes.append(f"The values were computed from spectra, with {source} remote reference.")


def _channel_types(file: EdiFile, size: int) -> list[str]:
    """Return the type of each row of the matrices. IDs match as numbers where they are numbers."""

    def key(id: str) -> float | str:
        return id.upper() if math.isnan(number(id)) else number(id)

    defined: dict[float | str, list[str]] = {}
    for kind, block in file.sensors:
        defined.setdefault(key(block.option("ID")), []).append(kind)
    section = file.blocks.get("=SPECTRASECT")
    listed = section.split()[1].split() if section and "//" in section.text else []
    ids = [key(id.strip("\"',")) for id in listed]
    if ids and all(id in defined for id in ids):
        return [defined[id].pop(0) if len(defined[id]) > 1 else defined[id][0] for id in ids]
    kinds = [kind for kind, _ in file.sensors]
    if len(kinds) ** 2 != size:
        raise InputError(
            "The channels listed in >=SPECTRASECT do not match the IDs of >HMEAS and >EMEAS, so "
            "the order of the spectra is unknown. Correct the list."
        )
    file.notes.append("The list of channels is unusable; they were taken in the order defined.")
    return kinds


def _unpacked(packed: FloatArray) -> ComplexArray:
    """Return ⟨A B*⟩ for each row A and column B.

    The file has the real parts below the diagonal, and their imaginary parts mirrored above it.
    """
    lower = np.tril(packed, -1) + 1j * np.tril(packed.swapaxes(1, 2), -1)
    diagonal = np.where(np.eye(packed.shape[1]), packed, 0)
    return np.asarray(lower + lower.conj().swapaxes(1, 2) + diagonal)


def _estimate(
    powers: ComplexArray, output: int, inputs: list[int], reference: list[int]
) -> tuple[ComplexArray, FloatArray]:
    """Return z = ⟨E R*⟩ ⟨H R*⟩⁻¹ for one output E, and its variance times the number of averages.

    That is the power of the residual E − z H times the diagonal of ⟨R H*⟩⁻¹ ⟨R R*⟩ ⟨H R*⟩⁻¹.
    """

    def cross(first: list[int], second: list[int]) -> ComplexArray:
        return powers[:, first][:, :, second]

    (a, b), (c, d) = cross(inputs, reference).transpose(1, 2, 0)
    inverse = (np.array([[d, -b], [-c, a]]) / (a * d - b * c)).transpose(2, 0, 1)
    z = (cross([output], reference) @ inverse)[:, 0]
    weights, channels = np.column_stack([np.ones(len(z)), -z]), [output, *inputs]
    residual = np.einsum("ni,nij,nj->n", weights, cross(channels, channels), weights.conj())
    signal = np.einsum("nik,nij,njk->nk", inverse.conj(), cross(reference, reference), inverse)
    return z, residual.real[:, None] * signal.real


def _frequency_hz(block: Block) -> float:
    if not (frequency := number(block.option("FREQ"))) > 0:
        raise InputError(f"{block.place} has no usable FREQ. Give a positive value in Hz.")
    return frequency


def _angles(file: EdiFile, blocks: list[Block]) -> FloatArray:
    angles = np.array([number(block.option("ROTSPEC")) for block in blocks])
    if np.isnan(angles).any() and file.hx_deg:
        file.notes.append(
            f"There is no ROTSPEC, so x is taken as north; Hx was laid out at {file.hx_deg:g}°. If "
            "the spectra are in other axes, add ROTSPEC to each."
        )
    return np.where(np.isnan(angles), 0.0, angles)
