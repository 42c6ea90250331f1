"""The settings of a publication figure."""

from typing import Literal, Self

from pydantic import model_validator

from tellurix_engine.appraisal.methods.resolution.measures import MEASURES
from tellurix_engine.settings import Settings, advanced_setting, refuse_unknown, setting

COLUMNS_MM = {"single": 90.0, "one-and-a-half": 140.0, "double": 190.0}
MAX_HEIGHT_MM = 240.0
FORMATS = ("png", "svg", "pdf")


class FigureSettings(Settings):
    """Settings of `tellurix figure`, of its route and of the Figure page."""

    columns: Literal["automatic", "single", "one-and-a-half", "double"] = setting(
        "automatic",
        "Width in columns",
        "90, 140 or 190 mm. By default, whichever suits the figure.",
    )
    bottom_km: float | None = setting(
        None, "Down to", "The greatest depth shown.", unit="km", gt=-10, le=1e4
    )
    low_ohm_m: float | None = setting(
        None, "Colours from", "The scale's conductive end.", unit="Ωm", ge=1e-6, le=1e12
    )
    high_ohm_m: float | None = setting(
        None, "Colours to", "The scale's resistive end.", unit="Ωm", ge=1e-6, le=1e12
    )
    fade: str | None = setting(
        None, "Fade by", f"A measure of a resolution result: {', '.join(MEASURES)}."
    )
    fade_at: float | None = setting(
        None, "Fading threshold", "By default, the measure's rule of thumb or its median.", ge=0
    )
    titles: bool = setting(True, "Titles", "Without them, the caption must say what a panel is.")
    site_names: bool = setting(True, "Site names", "Above the top sections, where there is room.")
    geology: bool = setting(True, "Boreholes and horizons", "Draw them, if there are any.")
    top_km: float | None = advanced_setting(
        None, "From depth", "The least depth shown.", unit="km", ge=-10, le=1e4
    )
    left_km: float | None = advanced_setting(
        None, "From distance", "A section's left end.", unit="km", ge=-1e4, le=1e4
    )
    right_km: float | None = advanced_setting(
        None, "To distance", "A section's right end.", unit="km", ge=-1e4, le=1e4
    )
    exaggeration: float | None = advanced_setting(
        None,
        "Vertical exaggeration",
        "1 is true to scale. By default a section fills its panel.",
        ge=0.05,
        le=100,
    )
    width_mm: float | None = advanced_setting(
        None, "Width", "For a journal with other columns.", unit="mm", ge=50, le=400
    )
    height_mm: float | None = advanced_setting(
        None, "Height", "By default, what suits the width.", unit="mm", ge=25, le=400
    )
    font_pt: float = advanced_setting(
        8.0, "Type size", "Of the axes' labels, as printed.", unit="pt", ge=5, le=20
    )
    dpi: int = advanced_setting(
        600, "Dots per inch", "Of a PNG, and of a section's cells.", ge=50, le=1200
    )
    letters: bool = advanced_setting(True, "Letter the panels", "(a), (b) and so on.")
    editable_text: bool = advanced_setting(
        False,
        "Text as text in SVG",
        "It can then be edited, but needs the font. Otherwise letters are outlines.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse_unknown(filter(None, [self.fade]), MEASURES, "measure to fade by")
        return self
