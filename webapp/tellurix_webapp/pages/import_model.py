"""Import a model: bring one from another program, to appraise it or to invert on from it."""

import panel as pn
import param
from panel.viewable import Viewable

from tellurix_engine.inversion.methods.imported import METHOD
from tellurix_webapp.forms.project import Uploader, project_field, scripts
from tellurix_webapp.forms.settings_form import choice
from tellurix_webapp.layout import FIELD, Fold, beside_form, card, stack
from tellurix_webapp.markup import text
from tellurix_webapp.visit import Visit

_PURPOSE = "Bring a model from another program, to appraise it or to start an inversion from it."
_RECENT = 6


class ModelFiles(Uploader):
    """Collects files, and posts them to the API with the form's fields, which it mirrors."""

    dataset = param.String()
    title = param.String()
    claimed_rms = param.String()
    error_floor = param.String()
    shift_m = param.String()
    slice = param.String()
    _esm = scripts("model_files.js")


def page(visit: Visit) -> Viewable:
    catalogue = visit.catalogue
    wanted, open_to = visit.number("dataset"), catalogue.projects.with_right("run")
    given = None if wanted is None else catalogue.datasets.get(wanted)
    chosen = str(given.id) if given and given.project in open_to else ""
    files = ModelFiles(dataset=chosen, sizing_mode="stretch_width", margin=0)
    if visit.quotas:
        files.max_bytes = visit.quotas.upload_bytes
    runnable = [each for each in catalogue.datasets.list() if each.project in open_to]
    named = {str(dataset.id): f"{dataset.name} ({dataset.project})" for dataset in runnable}
    dataset = choice("Data to fit", {"": "The data file that comes with it", **named}, chosen)
    dataset.jscallback(args={"to": files}, value="to.data.dataset = source.value")
    fields = {
        "title": ("Name", "automatic", "What the catalogue calls the model."),
        "claimed_rms": (
            "Misfit that came with it",
            "from its files",
            "The RMS that its own program reported, to show beside ours.",
        ),
        "error_floor": (
            "Error floor",
            "automatic",
            "A share of the impedance, such as 5%. By default the model's own data file is "
            "taken with its errors as they are, and a dataset with its floors.",
        ),
        "shift_m": (
            "Move along the profile (m)",
            "0",
            "For a model whose distances do not start where the data's do.",
        ),
    }
    cut = choice("A 3-D model", {"": "Whole", "true": "A 2-D slice along the sites"}, "")
    cut.jscallback(args={"to": files}, value="to.data.slice = source.value")
    form = [dataset]
    if not visit.quotas:  # A visitor has one project.
        project = project_field(catalogue, files, "Where the model and its data go.")
        project.visible = not chosen  # A dataset brings its own project.
        dataset.param.watch(lambda to: setattr(project, "visible", not to.new), "value")
        form.append(project)
    typed = []
    for name, (label, blank, about) in fields.items():
        typed.append(
            pn.widgets.TextInput(label=label, placeholder=blank, description=about, **FIELD)
        )
        # In the browser, so that what was typed is there when the next click sends it.
        typed[-1].jscallback(args={"to": files}, value_input=f"to.data.{name} = source.value_input")
    form += [typed[0], Fold("More settings", *typed[1:], cut).view]
    earlier = catalogue.runs.search(method=METHOD.name, limit=_RECENT)
    return stack(
        text("heading", "Import a model", _PURPOSE),
        beside_form(form, card(files), card(text("models.formats"))),
        text("runs.cards", earlier, "Recently imported"),
    )


OFF_THE_BAR = {"Import a model": ("import", page)}
