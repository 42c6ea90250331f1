"""Load or compile the kernels before the first run."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from tellurix_engine.data.table import DataTable, Site
from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_engine.inversion.weighted import weighted_operator
from tellurix_engine.linalg.compiled import on_first_compile
from tellurix_engine.linalg.dense.quantised import MIN_COLUMNS, QuantisedMatrix
from tellurix_engine.linalg.direct.definite import SparseLDL
from tellurix_engine.linalg.jacobians import Columns
from tellurix_engine.physics.anisotropic.parameterisation import Parameterisation
from tellurix_engine.physics.anisotropic.problem import TensorProblem
from tellurix_engine.physics.layered.sounding import LayeredSounding
from tellurix_engine.physics.section.problem import SectionProblem


def warm_up(on_compile: Callable[[], None]) -> None:
    """Load the kernels by solving a tiny problem; `on_compile` hears if they must be compiled."""
    one = np.ones(1)
    sites, value = (Site("", 0.0, 0.0),), np.ones(1, np.complex128)
    data = DataTable(sites, np.zeros(1, np.int64), one, np.array(["Zxy"]), value, one, 0 * one)
    model = Model.uniform(Mesh(np.array([-1e3, 1e3]), np.array([0.0, 1e3])), 100.0)
    with on_first_compile(on_compile):
        for problem in (
            SectionProblem(data, model),
            TensorProblem(data, Parameterisation.of_levels(model)),
        ):
            jacobian = problem.linearize(one).jacobian
            weighted_operator(Columns(jacobian, one > 0), np.ones(2)).fused_products(
                one, np.ones(2)
            )
            jacobian.rmatvec(jacobian.matvec(one))
        QuantisedMatrix(np.ones((1, MIN_COLUMNS), np.float32), one).rmatvec(one)
        SparseLDL(sparse.csc_array(one[None])).solve(one)
        LayeredSounding(data).respond(one[None])
