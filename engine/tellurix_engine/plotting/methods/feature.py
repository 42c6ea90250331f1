"""The changes that a feature test made to a 3-D model, which a few slices would not show."""

from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.plotting.content.volumes import refit_changes
from tellurix_engine.plotting.models.fields import canvas_of


def figures(result: Result) -> dict[str, Figure]:
    if not result.model.is_volume:
        return {}
    changes = list(refit_changes(result).values())
    figure = canvas_of(result).figure(changes)
    figure.supxlabel(changes[0].meaning, fontsize="small")
    return {"changes.png": figure}
