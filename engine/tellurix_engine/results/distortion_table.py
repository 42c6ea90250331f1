"""The distortion matrices that a 3-D run solved for, as a table."""

import numpy as np

from tellurix_engine.conventions import Json
from tellurix_engine.io.tables.site_columns import NEEDS_APOSTROPHE
from tellurix_engine.results.layer_tables import Table

ABOUT = (
    "The fit includes these matrices: measured Z = C × modelled Z, in the model's x and y. The "
    "gain is ‖C‖ / ‖I‖, and scales apparent resistivity by its square. The gains multiply to 1, as "
    "a shift of all the sites cannot be seen."
)
HEADS = ("Site", "Cxx", "Cxy", "Cyx", "Cyy", "Gain")


def distortion_csv(summary: Json) -> bytes | None:
    rows = [
        ["'" + site if NEEDS_APOSTROPHE.match(site) else site, *numbers]
        for site, numbers in _numbers(summary).items()
    ]
    return Table([head.lower() for head in HEADS], rows).as_csv() if rows else None


def distortion_rows(summary: Json) -> list[list[str]]:
    """Return the rows under `HEADS`, rounded for reading."""
    return [
        [site, *(f"{value:z.2f}".replace("-", "−") for value in numbers)]
        for site, numbers in _numbers(summary).items()
    ]


def gains(summary: Json) -> dict[str, float]:
    """Return each site's gain by its name."""
    return {site: numbers[-1] for site, numbers in _numbers(summary).items()}


def _numbers(summary: Json) -> dict[str, list[float]]:
    matrices = {entry["site"]: np.ravel(entry["matrix"]) for entry in summary.get("distortion", ())}
    return {site: [*c.tolist(), float(np.sqrt(c @ c / 2))] for site, c in matrices.items()}
