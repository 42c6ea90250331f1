"""Which bodies survive other choices: the table, and each choice's model."""

from panel.viewable import Viewable

from db.records import RunRecord
from engine.appraisal.robustness import table
from engine.method import Result
from webapp.layout import card, stack
from webapp.markup import text
from webapp.views import Tabs
from webapp.views.panels import Panels
from webapp.visit import Visit

_KEY = (
    "Each cell has the bulk of the body's region and its host in that model, and the verdict of "
    "that model's data. A body that only some modes require may be real: TM is nearly blind to a "
    "narrow conductor, and TE to a narrow resistor."
)


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    choices = result.summary["choices"]
    left_out = [f"{row['title']}: not done. {row['reason']}" for row in choices if row["reason"]]
    outcome = stack(
        text("verdict", "not_required", "Does it survive other choices?", result.sentence),
        card(
            text("table", *table(result.summary)),
            text("hint", " ".join([_KEY, *left_out])),
            margin=(0, 0, 12, 0),
        ),
    )

    def models() -> Viewable:
        panels = Panels(
            result, *(body["region"] for body in result.summary["bodies"]), framed=False
        )
        made = [(row["name"], row["title"]) for row in choices if not row["reason"]]
        return panels.laid_out([panels.model(*each) for each in [("model", "This model"), *made]])

    return outcome, {"Models": models}
