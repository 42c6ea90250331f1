"""The figure of `robustness`: each choice's model, with the bodies outlined."""

from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.plotting.models.fields import canvas_of


def figures(result: Result) -> dict[str, Figure]:
    canvas = canvas_of(result, [body["region"] for body in result.summary["bodies"]])
    fields = [
        canvas.model_field(result.models[row["name"]], f"{row['title']} (RMS {row['rms']:.2f})")
        for row in result.summary["choices"]
        if not row["reason"]
    ]
    return {"choices.png": canvas.figure(fields)} if fields else {}
