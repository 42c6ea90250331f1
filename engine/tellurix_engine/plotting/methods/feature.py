"""The changes that a feature test made."""

from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.plotting.content.fields import Field, FieldMaker
from tellurix_engine.plotting.models.fields import canvas_of


def changes(maker: FieldMaker, result: Result) -> tuple[Field, Field]:
    """Return what the refit changed, and what the projection put back."""
    models, trial = result.models, result.models["trial"]
    return (
        maker.change("What the refit changed", models["refitted"], models.get("optimum", trial)),
        maker.change("What the projection put back", models["projected"], trial),
    )


def figures(result: Result) -> dict[str, Figure]:
    """Draw the changes to a 3-D model, which a few slices of the models would not show."""
    if not result.model.is_volume:
        return {}
    canvas = canvas_of(result)
    figure = canvas.figure(fields := changes(canvas, result))
    figure.supxlabel(fields[0].meaning, fontsize="small")
    return {"changes.png": figure}
