"""Several 3-D results on the cells of the first, and where models agree."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tellurix_engine.core.method import Result
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.io.models.placing import volume_in_frame
from tellurix_engine.plotting.chart import Limits
from tellurix_engine.plotting.content.fields import Field, resistivity_field, rising_field
from tellurix_engine.plotting.content.volumes import view_box

ALIKE = 2.0
"""Resistivities within this factor of one another are said to agree."""
MOST_SPREAD = 1.5
"""The upper end of the colour scale of the models' spread, in decades."""


def has_volumes(results: Sequence[Result]) -> bool:
    """Whether the results are 3-D. A mixture is refused."""
    kinds = {result.model.is_volume for result in results}
    if len(kinds) > 1:
        raise InputError(
            "A 3-D model can be compared only with other 3-D models. Leave out the sections and "
            "layers, or the 3-D runs."
        )
    return True in kinds


def require_overlap(results: Sequence[Result]) -> None:
    """Refuse a volume that does not overlap the first one."""
    first = results[0].model
    for result in results:
        model = volume_in_frame(result.model, first.frame)
        sides = zip(model.mesh.edges_m, first.mesh.edges_m, strict=True)
        if any(own[-1] <= other[0] or own[0] >= other[-1] for own, other in sides):
            raise InputError(
                "These 3-D models show different ground: one lies wholly outside the first. "
                "Compare models whose volumes overlap."
            )


def laid_together(results: Sequence[Result]) -> list[Model]:
    """Return each main model, or an ensemble's median, on the cells of the first."""
    first, models = results[0].model, []
    for result in results:
        model = volume_in_frame(result.model, first.frame)
        values = result.grids.get("median", model.resistivity_ohm_m)
        models.append(replace(model, resistivity_ohm_m=values).sampled_like(first))
    return models


def agreement_sentence(results: Sequence[Result]) -> str:
    """Say in how much of the volume under the first result's sites the models agree."""
    models = laid_together(results)
    box_m = view_box(models[0], results[0].observed)
    spread = np.ptp(np.log10([model.resistivity_ohm_m for model in models]), axis=0)
    sides = zip(models[0].mesh.edges_m, box_m, strict=True)
    x, y, z = (np.diff(edges.clip(*ends)) for edges, ends in sides)
    sizes = np.einsum("k,j,i->kji", z, y, x) * np.isfinite(spread)
    if not sizes.any():
        return "The models share no ground under the sites."
    share = sizes[spread <= np.log10(ALIKE) + 1e-9].sum() / sizes.sum()
    return f"The models agree within a factor of {ALIKE:g} in {share:.0%} of the volume shown."


def agreement_fields(models: Sequence[Model], ends: Limits) -> dict[str, Field]:
    """Return the geometric mean of models that share their cells, and their spread.

    `ends` are those of the mean's colours, in Ωm.
    """
    logs = np.log10([model.resistivity_ohm_m for model in models])
    spread = rising_field("Spread of the models", np.ptp(logs, axis=0), "Decades", 1)
    return {
        "mean": resistivity_field("Geometric mean", 10 ** logs.mean(axis=0), ends),
        "spread": replace(spread, high=MOST_SPREAD),
    }
