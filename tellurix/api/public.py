"""The names of the package `tellurix`, which loads this module when one is first used."""

from tellurix.api.functions import appraise as appraise
from tellurix.api.functions import example as example
from tellurix.api.functions import forward as forward
from tellurix.api.functions import import_model as import_model
from tellurix.api.functions import invert as invert
from tellurix.api.functions import methods as methods
from tellurix.api.functions import profile as profile
from tellurix.api.functions import read as read
from tellurix.api.functions import read_model as read_model
from tellurix.api.functions import rotate as rotate
from tellurix.api.keywords import declare_settings as _declare_settings
from tellurix.api.saving import export as export
from tellurix.api.saving import save as save
from tellurix.api.sweeping import sweep as sweep
from tellurix.inspecting import inspect as inspect
from tellurix.inspecting import save_diagnosis as save_diagnosis
from tellurix_engine.appraisal.methods.ensemble.statistics import cells_within as cells_within
from tellurix_engine.core.method import Result as Result
from tellurix_engine.data.processing.profile import Profile as Profile
from tellurix_engine.data.table import DataTable as DataTable
from tellurix_engine.earth.mesh import Mesh as Mesh
from tellurix_engine.earth.model import Model as Model
from tellurix_engine.notebook.groups import Reading as Reading

VolumeModel = Model
"""A 3-D model is a `Model` whose mesh has an x axis."""

_declare_settings(globals())
