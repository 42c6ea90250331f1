"""The layers of a model as fields to type in and to peg."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import param
from panel.custom import JSComponent

from tellurix_engine.conventions import Json
from tellurix_engine.core.sounding import layer_parameters
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.inversion.layers.quantities import Quantities, split, title
from tellurix_engine.inversion.layers.settings import Peg
from tellurix_engine.prose import METRES, Unit, plain
from tellurix_webapp.visit import ASSETS

_NUMBER = r"(\d+[.,]?\d*(?:e[-+]?\d+)?|[.,]\d+)"
_RANGE = re.compile(rf"{_NUMBER}\s*(?:to|-|–|\.\.)\s*{_NUMBER}|([<>≤≥])=?\s*{_NUMBER}|{_NUMBER}")


class LayerFields(JSComponent):  # type: ignore[misc]
    rows = param.List()
    unit = param.String("m")
    heard = param.Callable(precedence=-1)
    _esm = (ASSETS / "layer_table.js").read_text(encoding="utf-8")
    _stylesheets = [(ASSETS / "layer_table.css").read_text(encoding="utf-8")]  # noqa: RUF012
    _rename = {"heard": None}  # noqa: RUF012

    def _handle_msg(self, message: Any) -> None:
        self.heard(message)


class LayerTable:
    def __init__(
        self, on_type: Callable[[str, str], None], on_peg: Callable[[str, bool], None]
    ) -> None:
        def heard(message: Json) -> None:
            if "typed" in message:
                on_type(message["name"], message["typed"])
            else:
                on_peg(message["name"], message["pegged"])

        self.view = LayerFields(heard=heard, margin=0)
        self._shown, self._unit = 0, METRES
        self.refused: dict[str, str] = {}
        """What was typed and refused, by name. It stays in its field."""

    def require_accepted(self) -> None:
        for name, typed in self.refused.items():
            raise InputError(
                f"{title(name)} holds {typed!r:.40}, which was refused. Correct it, or clear it."
            )

    def show(
        self, model: Model, pegs: Mapping[str, Peg], ranges: Mapping[str, Json], lengths: Unit
    ) -> None:
        """`ranges` are the entries of a trade-off summary, by name."""
        values = quantities_of(model)
        self.refused = {name: typed for name, typed in self.refused.items() if name in values}
        if not self.refused:  # What stays in a field keeps its unit.
            self._unit = lengths
        words = {name: _figure(value / self._scale(name)) for name, value in values.items()}
        words |= {
            name: _peg_words([end and end / self._scale(name) for end in peg])
            for name, peg in pegs.items()
            if isinstance(peg, list | tuple)
        }
        words |= self.refused
        self._shown += 1  # So that a cleared field is filled, though nothing else has changed.
        self.view.unit = self._unit.name
        self.view.rows = [
            [
                {
                    "name": name,
                    "title": title(name),
                    "value": words[name],
                    "pegged": name in pegs,
                    "range": _range_words(ranges[name], self._scale(name))
                    if name in ranges
                    else "",
                    "shown": self._shown,
                }
                for kind in ("rho", "h", "depth")
                if (name := f"{kind}{layer + 1}") in values
            ]
            for layer in range(len(model.resistivity_ohm_m))
        ]

    def read(self, name: str, typed: str) -> Peg:
        """Return what was typed in a field, with lengths in metres."""
        entry, scale = read_entry(name, typed), self._scale(name)
        if isinstance(entry, float | int):
            return _scaled(entry, scale)
        low, high = (end and _scaled(end, scale) for end in entry)
        return low, high

    def _scale(self, name: str) -> float:
        return 1.0 if name.startswith("rho") else self._unit.metres


def quantities_of(model: Model) -> dict[str, float]:
    quantities = Quantities.of(len(model.resistivity_ohm_m))
    values = np.exp(quantities.table(layer_parameters(model)[None])[0])
    return dict(zip(quantities.names, values.tolist(), strict=True))


def read_entry(name: str, typed: str) -> Peg:
    """Return the value or range that was typed: 20, 5 to 20, <20 or >5."""
    found = _RANGE.fullmatch(typed.strip().lower()[:60])
    if found and not re.search(r",\d{3}(?!\d)", typed):
        low, high, sign, end, value = (word and word.replace(",", ".") for word in found.groups())
        if value:
            return float(value)
        if sign:
            return (None, float(end)) if sign in "<≤" else (float(end), None)
        return float(low), float(high)
    raise InputError(
        f"{title(name)} cannot be {typed!r:.40}. Type a number with no thousands separator, or a "
        "range such as 5 to 20, <20 or >5."
    )


def changed(model: Model, name: str, value: float) -> Model:
    """Return the model with one value changed. Moving an interface leaves the others in place."""
    kind, layer = split(name)
    rho, thickness = model.resistivity_ohm_m[:, 0].copy(), model.thickness_m
    if kind == "depth":
        depths = model.mesh.z_edges_m[:-1].copy()
        depths[layer] = value
        thickness = np.diff(depths)
        if thickness.min() <= 0:
            raise InputError(
                f"{title(name)} must lie between the interfaces above and below it. To make the "
                "others give way, tick peg first and then type it."
            )
    else:
        (rho if kind == "rho" else thickness)[layer - 1] = value
    try:
        return Model.layered(thickness, rho)
    except InputError:
        raise InputError(
            f"{title(name)} cannot be {value:g}. Type a value that rocks can have."
        ) from None


def _scaled(value: float, scale: float) -> float:
    """Multiply without a stray last digit: 1.001 km is 1001 m."""
    return float(f"{scale * value:.12g}")


def _figure(value: float) -> str:
    return np.format_float_positional(value, 4, fractional=False, trim="-")


def _peg_words(peg: Any) -> str:
    low, high = peg
    if low is None or high is None:
        return f"<{_figure(high)}" if low is None else f">{_figure(low)}"
    return f"{_figure(low)} to {_figure(high)}"


def _range_words(entry: Json, scale: float) -> str:
    if entry["pegged"]:
        return ""
    if entry["min_open"] and entry["max_open"]:
        return "unbounded"
    least, most = (plain(entry[end] / scale) for end in ("min", "max"))
    if entry["min_open"]:
        return f"at most {most}"
    return f"at least {least}" if entry["max_open"] else f"{least} to {most}"
