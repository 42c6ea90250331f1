"""Forms made from settings classes. They hold what was typed, and the class validates it."""

import json
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import panel as pn

from tellurix_engine.conventions import Json
from tellurix_engine.data.preparation.steps import TITLES
from tellurix_engine.data.processing.fitted import USUAL_MODES
from tellurix_engine.errors import InputError
from tellurix_engine.physics.setup import solvers
from tellurix_engine.settings import SettingInfo, Settings, as_share
from tellurix_webapp.forms.numbers import ambiguous_in
from tellurix_webapp.layout import FIELD, Fold, called, column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.visit import present_visit
from tellurix_webapp.wording import choice_label, keys_in, labelled

_FEW = 10
"""More folded settings than this go under headings, which fold too."""
_DATA = (
    *("modes", "error_floor", "tipper_floor", "ppm_floor", "rho_floor", "phase_floor_deg"),
    *("component_floors", "sites", "parts", "average", "solve_shifts", "shift_decades", "robust"),
    *(
        "prepare",
        "skip_steps",
        "residuals",
        "unshifted_sites",
        "attainable_rms",
        "solve_distortion",
    ),
)
_MESH = (
    *("cells_between_sites", "first_layer_m", "layer_growth", "refine", "y_lines_m", "z_lines_m"),
    *("relief", "topography", "terrain", "sea", "sea_resistivity", "relief_layers", "check_mesh"),
    *("volume", "volume_m", "volume_cells", "background_ohm_m", "basis"),
)
_KNOWN = (
    *("start_resistivity", "reference_resistivity", "limits", "locked", "tears"),
    *("paint", "paint_reference"),
)
_ANISOTROPY = (
    *("anisotropy", "anisotropy_weight", "pair_weights", "uniaxial", "free_parameters"),
    *("held_parameters", "isotropic", "anisotropic_within", "start_angles_deg"),
)
GROUPS = {
    "Data and errors": _DATA,
    "Mesh, relief and sea": _MESH,
    "Start, limits and locks": _KNOWN,
    "Anisotropy in detail": _ANISOTROPY,
}
"""The headings under which a long form folds its settings."""
_OTHERS = "The method's own"
_COMPUTED = ("attainable_rms",)
"""Settings that a run found. A field shows three digits, and keeps the rest until it is changed."""


class SettingsForm:
    """A field for each setting, with the advanced ones folded away."""

    def __init__(
        self,
        settings: type[Settings],
        values: Mapping[str, Any],
        on_change: Callable[[], None],
        omit: Collection[str] = (),
        folded: Collection[str] = (),
        defaults: Mapping[str, Any] | None = None,
    ) -> None:
        """`omit` names settings that get no field, and `folded` basic ones to fold away too.

        `defaults` are those that hold here in place of the class's own.
        """
        own = defaults or {}
        described = [replace(i, default=own.get(i.name, i.default)) for i in settings.describe()]
        self._titles = {info.name: info.title for info in described}
        self._infos = [_as_offered(info) for info in described if info.name not in omit]
        values = {name: value for name, value in values.items() if name != "modes" or value}
        self._exact = {n: v for n in _COMPUTED if isinstance(v := values.get(n), float)}
        values |= {name: _rounded(value) for name, value in self._exact.items()}
        self.fields = {i.name: _field(i, values.get(i.name, i.default)) for i in self._infos}
        for field in self.fields.values():
            field.param.watch(lambda _: on_change(), "value")
        self.stand_ins: dict[str, Any] = {}
        """By a setting's name, what is laid out in place of its field."""
        self._wanted: set[str] = set()
        self._folds: dict[str, list[Fold]] = {}
        self._folded = {info.name for info in self._infos if info.advanced} | set(folded)

    def values(self) -> Json:
        """Return what the fields hold. A blank one is left out, and so takes its default."""
        typed = {info.name: _read(self.fields[info.name], info) for info in self._infos}
        typed |= {name: v for name, v in self._exact.items() if typed.get(name) == _rounded(v)}
        return {name: value for name, value in typed.items() if value is not None}

    @contextmanager
    def explaining(self, lacking: Collection[str] = ()) -> Iterator[None]:
        """Make a refusal call settings by their fields' titles, and unfold those that it names.

        `lacking` are settings that this page usually has, but not for this model.
        """
        try:
            yield
        except InputError as error:
            self._wanted = keys_in(str(error))
            self._unfold()
            raise InputError(labelled(str(error), self._titles, lacking)) from None

    def _unfold(self) -> None:
        for name in self._wanted:
            for fold in self._folds.get(name, ()):
                fold.open()

    def fix(self, values: Mapping[str, Any], reason: str) -> None:
        """Disable the fields whose values are fixed elsewhere, and say why."""
        for name in values.keys() & self.fields.keys():
            self.fields[name].param.update(disabled=True, description=reason)

    def unfolded(self, name: str) -> Any:
        """Return an advanced setting's field, for the page to place. Leave it out of `basic`."""
        self._folded.discard(name)
        return self.fields[name]

    def basic(self, omit: Collection[str] = ()) -> pn.Column:
        return self._laid_out([i for i in self._infos if i.name not in {*self._folded, *omit}])

    def advanced(self, *more: Any, inherited: Mapping[str, Any] | None = None) -> pn.Column:
        """Return the folded fields, and any other widgets, behind a button.

        A note names those that hold neither their default nor their `inherited` value.
        """
        usual = {info.name: info.default for info in self._infos} | dict(inherited or {})
        infos = {info.name: info for info in self._infos if info.name in self._folded}
        self._folds = {name: [] for name in infos}
        parts = []
        if len(infos) <= _FEW:
            parts.append(self._laid_out([*infos.values()]))
        else:
            for title, names in grouped(infos).items():
                group = Fold(title, self._laid_out([infos[name] for name in names]))
                group.view.margin = (0, 0, 0, 12)
                self._folds |= {name: [group] for name in names}
                parts.append(group.view)
        whole, changed = Fold("More settings", *parts, *more), text()

        def list_changes(*_: object) -> None:
            typed = self.values()
            titles = [
                info.title
                for name, info in infos.items()
                if name in typed
                and not any(is_same(typed[name], v) for v in (info.default, usual[name]))
            ]
            words = f"Not at the default: {', '.join(titles)}."
            changed.object = html("hint", words) if titles else ""

        for name in infos:
            self._folds[name].append(whole)
            self.fields[name].param.watch(list_changes, "value")
        list_changes()
        self._unfold()
        return column(whole.view, changed, margin=(6, 0, 0, 0))

    def _laid_out(self, infos: list[SettingInfo]) -> pn.Column:
        parts: list[Any] = []
        for info in infos:
            field = self.stand_ins.get(info.name, self.fields[info.name])
            if isinstance(field, pn.widgets.CheckButtonGroup | pn.widgets.CheckBoxGroup):
                parts += [row(text("label", info.title), _help(info)), field]
            elif isinstance(field, pn.widgets.Checkbox):
                parts.append(row(field, _help(info)))
            else:
                parts.append(field)
        return column(*parts)


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _as_offered(info: SettingInfo) -> SettingInfo:
    """Return a setting's description, with the usual modes ticked and the solvers listed."""
    if info.name == "solver" and "enum" not in info.schema:
        return replace(info, schema=info.schema | {"enum": sorted(solvers())})
    return replace(info, default=[*USUAL_MODES]) if info.name == "modes" else info


def _help(info: SettingInfo) -> pn.widgets.TooltipIcon:
    """Return a help icon, for a widget that has none built in."""
    return pn.widgets.TooltipIcon(value=_explained(info), margin=0, width=20, **called(info.title))


def _explained(info: SettingInfo) -> str:
    """Return a setting's help, with other settings called by their labels."""
    return labelled(info.help, {info.name: info.title})


def _field(info: SettingInfo, value: Any) -> Any:
    label = f"{info.title} ({info.unit})" if info.unit else info.title
    named = {"label": label, "description": _explained(info).replace("|", r"\|"), **FIELD}
    if choices := info.schema.get("items", {}).get("enum"):
        ticked = [choice for choice in choices if isinstance(value, list) and choice in value]
        if info.name == "skip_steps":
            steps = {title: step for step, title in TITLES.items()}
            return pn.widgets.CheckBoxGroup(
                options=steps, value=ticked, **called(info.title), **FIELD
            )
        tight = [".bk-btn {padding-inline: 0 !important}"] if len(choices) > 5 else []
        return pn.widgets.CheckButtonGroup(
            options=choices, value=ticked, stylesheets=tight, **called(info.title), **FIELD
        )
    if choices := info.schema.get("enum"):
        options = {choice_label(each): each for each in [*[""] * info.optional, *choices]}
        value = value if value in choices else info.default or ""
        return pn.widgets.Select(options=options, value=value, **named)
    if info.schema.get("type") == "boolean" and info.optional:
        answers = {"automatic": "", "yes": True, "no": False}
        value = value if isinstance(value, bool) else ""
        return pn.widgets.Select(options=answers, value=value, **named)
    if info.schema.get("type") == "boolean":
        return pn.widgets.Checkbox(label=label, value=bool(value), **FIELD)
    blank = info.word_for_blank(None) if info.optional else written(info.default)
    blank = blank or info.word_for_blank("")
    return pn.widgets.TextInput(value=written(value), placeholder=blank, **named)


def written(value: Any) -> str:
    """Write a setting as a person would type it; nothing for `None` or an empty value."""
    if value is None or value in ([], (), {}):
        return ""
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, list | tuple):
        is_plain = all(isinstance(item, str) and not re.search(r"[,\[]", item) for item in value)
        return ", ".join(value) if is_plain else _nested(value)
    return json.dumps(value) if isinstance(value, dict) else str(value)


def is_same(typed: Any, value: Any) -> bool:
    """Whether a field holds this value. It rounds numbers, and has its own order of ticks."""
    if isinstance(typed, list) and isinstance(value, list) and all(map(_is_text, typed + value)):
        return sorted(typed) == sorted(value)
    typed = as_share(typed)
    return bool(typed == value) or (isinstance(value, float) and written(typed) == written(value))


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _nested(value: Any) -> str:
    """Write JSON, with its numbers as short as they are typed."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_nested, value))}]"
    return written(value) if isinstance(value, float) else json.dumps(value)


def _read(field: Any, info: SettingInfo) -> Any:
    if not isinstance(field, pn.widgets.TextInput):
        return None if field.value == "" else field.value
    if info.schema.get("items", {}).get("type") == "string" and '["' not in field.value:
        # Names stay text, even those that look like numbers.
        return [*filter(None, map(str.strip, field.value.strip("[] ").split(",")))] or None
    if not (typed := field.value.strip().replace("−", "-")):
        return None
    if info.schema.get("maxItems") == 2:
        typed = typed.replace(" to ", ", ")
    is_list = ", " in typed and not ambiguous_in(typed)
    for attempt in (typed, f"[{typed}]" if is_list else typed):
        try:
            return _listed(json.loads(attempt), info)
        except (ValueError, RecursionError):
            pass
    return typed


def _listed(value: Any, info: SettingInfo) -> Any:
    """Take one box, or one line, for a list of one, where the setting is a list of those."""
    is_box = "anyOf" in info.schema.get("items", {}) and _are_numbers(value)
    is_line = info.name == "tears" and isinstance(value, list) and any(map(_are_numbers, value))
    return [value] if is_box or is_line else value


def _are_numbers(value: Any) -> bool:
    return isinstance(value, list) and {*map(type, value)} in ({int}, {float}, {int, float})


def choice(label: str, named: Mapping[Any, str], value: Any, **options: Any) -> pn.widgets.Select:
    """Return a list to choose from, given each value's name. Names may repeat."""
    names: dict[str, Any] = {}
    for key, name in named.items():
        names[f"{name} (#{key})" if name in names else name] = key
    # Panel would otherwise change an empty list's value as it draws it, and tell the watchers.
    value = value if names else None
    return pn.widgets.Select(label=label, options=names, value=value, **{**FIELD, **options})


def kept_choice(
    key: str, label: str, named: Mapping[Any, str], value: Any, **options: Any
) -> pn.widgets.Select:
    """Return a list whose choice is kept, by its name, in the page's address under `key`."""
    made = choice(label, named, value, **options)
    if visit := present_visit():
        made.value = next((k for k, name in named.items() if name == visit.kept(key)), made.value)
        made.param.watch(lambda to: visit.keep(**{key: named[to.new]}), "value")
    return made


def grouped(names: Iterable[str]) -> dict[str, list[str]]:
    """Return these settings under their headings. One that no group lists is the method's own."""
    groups: dict[str, list[str]] = {title: [] for title in (_OTHERS, *GROUPS)}
    for name in names:
        groups[next((title for title in GROUPS if name in GROUPS[title]), _OTHERS)].append(name)
    return {title: held for title, held in groups.items() if held}
