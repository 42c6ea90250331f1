"""The figure of `robustness`: each choice's model, with the bodies outlined."""

from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.plotting.content.fields import Field, FieldMaker
from tellurix_engine.plotting.models.fields import canvas_of


def choice_fields(maker: FieldMaker, result: Result) -> dict[str, Field]:
    """Return the model of each choice that was inverted, with its RMS."""
    return {
        row["name"]: maker.resistivity(
            f"{row['title']} (RMS {row['rms']:.2f})", result.models[row["name"]]
        )
        for row in result.summary["choices"]
        if not row["reason"]
    }


def figures(result: Result) -> dict[str, Figure]:
    canvas = canvas_of(result, [body["region"] for body in result.summary["bodies"]])
    fields = list(choice_fields(canvas, result).values())
    return {"choices.png": canvas.figure(fields)} if fields else {}
