"""The question and the view of `robustness`."""

from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.appraisal.methods import robustness
from tellurix_engine.appraisal.methods.robustness import table
from tellurix_engine.core.method import Inputs, Result
from tellurix_engine.plotting.methods.robustness import choice_fields
from tellurix_engine.plotting.plot_style import window
from tellurix_engine.prose import count
from tellurix_webapp.layout import column
from tellurix_webapp.markup import text
from tellurix_webapp.methods.question import Question
from tellurix_webapp.views import Tabs
from tellurix_webapp.views.finding import finding, in_full
from tellurix_webapp.views.method_view import MethodView, announced
from tellurix_webapp.views.viewers import viewer_of
from tellurix_webapp.views.viewers.base import Layout
from tellurix_webapp.visit import Visit


class RobustnessQuestion(Question[robustness.RobustnessSettings]):
    name = "robustness"
    order = 80
    method = robustness.METHOD
    label = "Does it survive?"
    action = "Try other choices"
    region = "optional"

    def describe(self, inputs: Inputs, settings: robustness.RobustnessSettings) -> str:
        bodies = robustness.main_bodies(inputs, settings)
        if settings.region:
            return self.method.purpose
        self.bench.picture.outline(*(body["region"] for body in bodies))
        outlined = count(len(bodies), "outlined region")
        return f"{self.method.purpose} It follows the {outlined}, or one that you draw."


_KEY = (
    "Each entry gives the resistivity of the body and of the rock round it, and the verdict of "
    "that model's data. A body that only some modes require may be real: TM is nearly blind to a "
    "narrow conductor, and TE to a narrow resistor."
)


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    choices = result.summary["choices"]
    left_out = [f"{row['title']}: not done. {row['reason']}" for row in choices if row["reason"]]

    def models() -> Viewable:
        regions = (body["region"] for body in result.summary["bodies"])
        viewer = viewer_of(result, *regions, window=window(result.model, result.observed))
        viewer.labels = [body["label"] for body in result.summary["bodies"]]
        fields = {"model": viewer.fitted("This model", result, "model")}
        fields |= choice_fields(viewer, result)
        layout = Layout(3 if len(fields) > 4 else 2, 260, around=viewer.around)
        return column(
            viewer.panels(fields, layout).view,
            *in_full(result),
            text("table", *table(result.summary)),
            text("hint", " ".join([_KEY, *left_out])),
        )

    return finding(result), {"Models": models}


QUESTIONS = (RobustnessQuestion,)
VIEW = MethodView("robustness", view, so_far=announced)
