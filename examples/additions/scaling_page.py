"""The question and the view of `scaling`."""

from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.core.method import Result
from tellurix_engine.core.settings import MethodSettings
from tellurix_engine.runs.registry import METHODS
from tellurix_webapp.markup import text
from tellurix_webapp.methods.question import Question
from tellurix_webapp.views import Tabs
from tellurix_webapp.views.method_view import MethodView
from tellurix_webapp.views.viewers import viewer_of
from tellurix_webapp.visit import Visit


class ScalingQuestion(Question[MethodSettings]):
    name = "scaling"
    method = METHODS["scaling"]
    label = "What if it were scaled?"
    action = "Scale it"
    region = "needed"


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    viewer, scaled = viewer_of(result, result.settings["region"]), result.models["scaled"]
    fields = {
        "model": viewer.resistivity("As it is", result.model),
        "scaled": viewer.resistivity("Scaled", scaled),
        "change": viewer.change("The change", scaled, result.model),
    }
    return text("notices", [result.sentence]), {"Models": lambda: viewer.panels(fields).view}


QUESTIONS = (ScalingQuestion,)
VIEW = MethodView("scaling", view)
