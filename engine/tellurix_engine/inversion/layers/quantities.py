"""Named quantities of a layered model, such as rho2, h1, depth3 and conductance2."""

import re
from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import FloatArray, IntArray
from tellurix_engine.prose import Unit, plain

KINDS = {
    "rho": ("Resistivity of layer {}", "Ωm"),
    "h": ("Thickness of layer {}", "m"),
    "depth": ("Depth to the base of layer {}", "m"),
    "conductance": ("Conductance of layer {}", "S"),
    "resistance": ("Transverse resistance of layer {}", "Ωm²"),
}
_NAME = re.compile(f"({'|'.join(KINDS)})([1-9][0-9]?)")


def split(name: str) -> tuple[str, int]:
    """Return the kind, and the layer counted from 1."""
    if not (found := _NAME.fullmatch(name)):
        raise ValueError(
            f"{name!r:.30} is not one of {', '.join(KINDS)} with a layer's number, as in rho2"
        )
    return found[1], int(found[2])


def title(name: str) -> str:
    kind, layer = split(name)
    return KINDS[kind][0].format(layer)


def unit(name: str) -> str:
    return KINDS[split(name)[0]][1]


def measure(name: str, lengths: Unit) -> tuple[str, float]:
    """Return a quantity's label with its unit, and the number by which to divide its values."""
    shown, scale = (lengths.name, lengths.metres) if unit(name) == "m" else (unit(name), 1.0)
    return f"{title(name)} ({shown})", scale


def span(name: str, *values: float) -> str:
    """Write one value or a range with its unit, lengths in km where that is shorter."""
    units = ["km" if unit(name) == "m" and value >= 1e3 else unit(name) for value in values]
    numbers = [plain(v / 1e3 if u == "km" else v) for v, u in zip(values, units, strict=True)]
    first = f" {units[0]}" if units[0] != units[-1] else ""
    return f"{f'{first} to '.join(numbers)} {units[-1]}"


@dataclass(frozen=True, eq=False)
class Quantities:
    """Quantities with ln q = linear · x + ln(summed · eˣ). The parameters x come first."""

    names: list[str]
    linear: FloatArray
    summed: FloatArray

    @staticmethod
    def of(layers: int) -> "Quantities":
        rho, h = np.split(np.eye(2 * layers - 1), [layers])
        linear = {"rho": rho, "h": h, "depth": 0 * h}
        linear |= {"conductance": h - rho[:-1], "resistance": h + rho[:-1]}
        summed = [h.cumsum(axis=0) if kind == "depth" else 0 * linear[kind] for kind in linear]
        names = [f"{kind}{j + 1}" for kind, rows in linear.items() for j in range(len(rows))]
        return Quantities(names, np.vstack(list(linear.values())), np.vstack(summed))

    def table(self, models: FloatArray) -> FloatArray:
        """Return the logarithm of every quantity, as [model][quantity]."""
        sums = np.exp(models) @ self.summed.T
        return np.asarray(models @ self.linear.T + np.log(np.where(sums > 0, sums, 1)))

    def measure(self, models: FloatArray, which: IntArray) -> tuple[FloatArray, FloatArray]:
        """Return the logarithm of one quantity for each model, and its gradient."""
        terms, linear = self.summed[which] * np.exp(models), self.linear[which]
        total = terms.sum(axis=1)
        total[total == 0] = 1
        return (linear * models).sum(axis=1) + np.log(total), linear + terms / total[:, None]
