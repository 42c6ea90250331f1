"""Reading a resolution result: what each grid means, and what follows from the stored arrays."""

from dataclasses import dataclass

import numpy as np

from tellurix_engine.conventions import BoolArray, FloatArray
from tellurix_engine.core.method import Findings
from tellurix_engine.earth.mesh import centres
from tellurix_engine.earth.model import Model

DENSITY_CAVEAT = (
    "Resolution density and the upper bound measure stability against noise, not resolving power. "
    "They leave out the bias of smoothing, so a cell that the data cannot see may score well, and "
    "scores rise as α grows. Trust them only where the resolution diagonal is high."
)


@dataclass(frozen=True)
class Measure:
    """One grid of a resolution result."""

    title: str
    meaning: str
    high_is_good: bool
    unit: str = ""
    threshold: float | None = None
    """A rule of thumb for where cells turn poor. Without one, the scale depends on the survey."""
    limits: tuple[float, float] | None = None
    """The ends of its colour scale, unless the values decide. From zero, the scale is linear."""

    @property
    def label(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    def poor(self, grid: FloatArray, threshold: float) -> BoolArray:
        """Mark the cells on the wrong side of a threshold. Air and locked cells are not."""
        return grid < threshold if self.high_is_good else grid > threshold


MEASURES = {
    "resolution": Measure(
        "Resolution diagonal",
        "The share of a change in one cell that the smooth inversion puts back in that cell. At "
        "0.01, the estimate averages over some 100 cells.",
        high_is_good=True,
        threshold=0.003,
        limits=(1e-4, 1.0),
    ),
    "truncated_resolution": Measure(
        "Truncated resolution diagonal",
        "The share of a change in one cell that comes back in it with no smoothing, from every "
        "pattern that the data respond to. It takes no account of noise, so it is hopeful.",
        high_is_good=True,
        threshold=0.01,
        limits=(1e-4, 1.0),
    ),
    "sensitivity": Measure(
        "Sensitivity",
        "How strongly the data respond to a cell, for its area, as a share of the greatest. It "
        "says nothing of whether the cell can be told from its neighbours.",
        high_is_good=True,
        threshold=1e-4,
        limits=(1e-5, 1.0),
    ),
    "doi_index": Measure(
        "Depth-of-investigation index",
        "How far a cell follows a change of reference, against the deepest cells: 0 where the "
        "data decide, and 1 where they have no more say than at the foot of the mesh.",
        high_is_good=False,
        threshold=0.2,
        limits=(0.0, 1.0),
    ),
    "standard_deviation": Measure(
        "Standard deviation",
        "The linearised uncertainty, if the earth is as smooth as α supposes. Where the data see "
        "nothing, that supposition alone keeps it small.",
        high_is_good=False,
        unit="decades",
    ),
    "noise_deviation": Measure(
        "Deviation from noise",
        "How far the estimate would scatter over repeated surveys. It is small both where the "
        "data are strong and where they are blind.",
        high_is_good=False,
        unit="decades",
    ),
    "resolution_density": Measure(
        "Resolution density",
        "Zhdanov & Tolstaya's measure of how little noise can move a cell. It is stability, not "
        "resolving power, and is often highest where the data see least.",
        high_is_good=True,
        unit="per decade",
    ),
    "upper_bound": Measure(
        "Upper bound",
        "The most that noise of the stated size can move a cell's estimate. It leaves out the "
        "bias of smoothing: check the resolution diagonal too.",
        high_is_good=False,
        unit="decades",
    ),
}


def investigated_depths_m(result: Findings, threshold: float) -> FloatArray:
    """Return, for each column of cells, the depth below which the data decide no cell.

    The index is also low along the thin lines where the two inversions happen to cross, so its RMS
    is taken over a width equal to the depth, and a cell counts only if the two above it do too.
    """
    index = _across_its_depth(result.arrays["doi_index"], result.models["model"])
    poor = np.insert(index > threshold, [0, 0], False, axis=0)
    decided = (index <= threshold) & ~poor[:-2] & ~poor[1:-1]
    layers = np.where(decided.any(axis=0), len(decided) - decided[::-1].argmax(axis=0), 0)
    return np.asarray(result.models["model"].mesh.z_edges_m[layers])


def _across_its_depth(index: FloatArray, model: Model) -> FloatArray:
    """Return each cell's RMS over its layer, within half its depth each way. NaN stays NaN."""
    along = [centres(edges) for edges in model.mesh.edges_m[-2::-1]]
    apart, means = [np.abs(at[:, None] - at) for at in along], index.copy()
    for layer, mean, depths in zip(index, means, model.below_ground_m, strict=True):
        known = ~np.isnan(layer)
        for depth in np.unique(depths[known]):
            sums = np.stack([np.where(known, layer**2, 0), known])
            for distances in apart:  # Each pass sums along the first axis, and puts it last.
                sums = np.tensordot(sums, distances <= depth / 2, (1, 0))
            here = known & (depths == depth)
            mean[here] = np.sqrt(sums[0][here] / sums[1][here])
    return means
