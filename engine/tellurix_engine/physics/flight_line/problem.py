"""A section in which each sounding senses only the column beneath it, as if that were layers."""

import numpy as np
from scipy import sparse

from tellurix_engine.conventions import FloatArray
from tellurix_engine.core.problem import CellParameters, Linearization, Observations
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.errors import InputError
from tellurix_engine.linalg.jacobians import SparseJacobian
from tellurix_engine.physics.layered.sounding import LayeredSounding


class ColumnProblem(CellParameters):
    """One parameter, ln ρ, for each earth cell. Only a regulariser ties the columns together."""

    def __init__(self, data: DataTable, like: Model) -> None:
        if like.is_anisotropic:
            raise InputError("Airborne data are computed over isotropic models only.")
        edges, y_m = like.mesh.y_edges_m, data.site_y_m
        if len(off := np.flatnonzero(~((y_m >= edges[0]) & (y_m <= edges[-1])))):
            raise InputError(
                f"Sounding {data.sites[off[0]].name} lies at y = {y_m[off[0]]:,.0f} m, but the "
                f"section runs from {edges[0]:,.0f} to {edges[-1]:,.0f} m. Use a model of this "
                "flight line."
            )
        super().__init__(like)
        self.observations = Observations.of(data)
        self.soundings = [LayeredSounding(data.select(data.site == at)) for at in range(len(y_m))]
        site = data.site[data.real_row]
        self._reals = [np.flatnonzero(site == at) for at in range(len(y_m))]
        self._log_thickness = np.log(like.thickness_m)
        number = np.cumsum(like.is_earth).reshape(like.is_earth.shape) - 1
        self._cells = [number[like.is_earth[:, j], j] for j in np.searchsorted(edges[1:-1], y_m)]

    def predict(self, parameters: FloatArray) -> FloatArray:
        return self.linearize(parameters).predicted

    def linearize(self, parameters: FloatArray) -> Linearization:
        predicted = np.empty(len(self.observations.values))
        entries, rows, columns = [], [], []
        for sounding, reals, cells in zip(self.soundings, self._reals, self._cells, strict=True):
            thickness = self._log_thickness[len(self._log_thickness) + 1 - len(cells) :]
            values, slopes = sounding.respond(np.append(parameters[cells], thickness)[None])
            predicted[reals] = values[0]
            entries.append(slopes[0, :, : len(cells)].ravel())
            rows.append(np.repeat(reals, len(cells)))
            columns.append(np.tile(cells, len(reals)))
        places = np.concatenate(rows), np.concatenate(columns)
        shape = len(predicted), len(parameters)
        matrix = sparse.csr_array((np.concatenate(entries), places), shape=shape)
        return Linearization(predicted, SparseJacobian(matrix))
