"""Galvanic distortion, solved for within the forward problem.

For any model, each site's impedances are multiplied by the real 2 × 2 matrix C that fits its data
best. The parameters stay the model's own, so every method allows for C without knowing of it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tellurix_engine.conventions import HUBER_ERRORS, ComplexArray, FloatArray
from tellurix_engine.core.problem import Observations
from tellurix_engine.data.table import DataTable
from tellurix_engine.physics.section.rows import TENSOR, Response, Rows

_ROUNDS, _SETTLED, _LONGEST_STEP = 30, 1e-5, 0.5


def respond(rows: Rows, transfer: ComplexArray) -> Response:
    """Predict the rows from their [[Z], [tipper]], as [row][3][2]. The slopes have that shape."""
    channels = np.empty((len(transfer), TENSOR.size), np.complex128)
    channels[:, TENSOR] = transfer
    response = rows.respond(channels)
    return Response(response.predicted, response.slopes[:, TENSOR])


@dataclass(frozen=True, eq=False)
class Fitted:
    matrices: FloatArray
    """[site][2][2]."""
    response: Response
    """Its slopes are by the undistorted transfer functions, with C held."""
    mixing: "tuple[sparse.csr_array[np.float64], sparse.csr_array[np.float64]]"
    """U and V, where C follows a change d of the response, and makes it d + U V d."""


class Distortion:
    """C minimises the misfit plus ‖C − I‖² / σ², and the sites' gains ‖C‖ / ‖I‖ multiply to 1.

    Scaling all the sites alike would be the same as scaling the whole earth.
    """

    def __init__(self, data: DataTable, deviation: float, is_robust: bool) -> None:
        self._rows, self._observations = Rows(data, TENSOR.size), Observations.of(data)
        self._site, self._real_row, self._count = data.site, data.real_row, len(data.sites)
        self._prior, self._is_robust = deviation**-2, is_robust
        reals = np.arange(len(data.real_row))
        self._sum = sparse.csr_array((np.ones(len(reals)), (data.site[data.real_row], reals)))

    def fit(self, transfer: ComplexArray) -> Fitted:
        """Find each site's matrix, by Gauss-Newton steps from the identity."""
        data, unit = self._observations, np.tile(np.eye(2), (self._count, 1, 1))
        matrices = unit.copy()
        for _ in range(_ROUNDS):
            distorted = transfer.copy()
            distorted[:, :2] = matrices[self._site] @ transfer[:, :2]
            response = respond(self._rows, distorted)
            by_matrix = response.slopes[:, :2] @ transfer[self._real_row, :2].transpose(0, 2, 1)
            slopes, residuals = by_matrix.real.reshape(-1, 4), data.residuals(response.predicted)
            shares = (
                HUBER_ERRORS / np.maximum(np.abs(residuals), HUBER_ERRORS)
                if self._is_robust
                else 1.0
            )
            weighted = slopes * (shares / data.errors**2)[:, None]
            normal = np.asarray(
                self._sum @ (weighted[:, :, None] * slopes[:, None]).reshape(-1, 16)
            )
            inverse = np.linalg.inv(normal.reshape(-1, 4, 4) + self._prior * np.eye(4))
            pull = self._sum @ (weighted * (residuals * data.errors)[:, None])
            pull -= self._prior * (matrices - unit).reshape(-1, 4)
            gain, by_gain = _gains(matrices)
            free, answer = (np.einsum("sij,sj->si", inverse, side) for side in (pull, by_gain))
            give = np.sum(by_gain * answer)
            step = free - answer * (gain + np.sum(by_gain * free)) / give
            if np.abs(step).max() < _SETTLED:
                break
            sizes = np.linalg.norm(step, axis=1) / np.linalg.norm(matrices, axis=(1, 2))
            matrices += (step / np.maximum(sizes / _LONGEST_STEP, 1)[:, None]).reshape(-1, 2, 2)
        site = self._site[self._real_row]
        response.slopes[:, :2] = matrices[site].transpose(0, 2, 1) @ response.slopes[:, :2]
        # Four columns for each site, and a last one for the constraint that joins the sites.
        own = -np.einsum("ri,rij->rj", slopes, inverse[site]), weighted
        shared = (np.sum(each * answer[site], axis=1) for each in (slopes / give, weighted))
        thin, flat = (self._columns(*each) for each in zip(own, shared, strict=True))
        return Fitted(matrices, response, (thin, flat.T.tocsr()))

    def _columns(self, own: FloatArray, shared: FloatArray) -> "sparse.csr_array[np.float64]":
        at = 4 * self._site[self._real_row, None] + np.arange(4)
        columns = np.column_stack([at, np.full(len(at), 4 * self._count)]).ravel()
        values, starts = np.column_stack([own, shared]).ravel(), 5 * np.arange(len(at) + 1)
        return sparse.csr_array((values, columns, starts), (len(at), 4 * self._count + 1))


def _gains(matrices: FloatArray) -> tuple[float, FloatArray]:
    """Return the sum of ln ‖C‖ / ‖I‖ over the sites, and its derivatives as [site][4]."""
    squares = np.sum(matrices**2, axis=(1, 2))
    return float(np.log(squares / 2).sum() / 2), matrices.reshape(-1, 4) / squares[:, None]
