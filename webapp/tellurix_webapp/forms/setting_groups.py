"""The headings under which a long form folds its settings."""

from collections.abc import Iterable

_DATA = (
    *("modes", "error_floor", "tipper_floor", "ppm_floor", "rho_floor", "phase_floor_deg"),
    *("component_floors", "sites", "parts", "average", "solve_shifts", "shift_decades", "robust"),
    "solve_distortion",
    *("prepare", "skip_steps", "residuals", "unshifted_sites", "attainable_rms"),
)
_MESH = (
    *("cells_between_sites", "first_layer_m", "layer_growth", "refine", "y_lines_m", "z_lines_m"),
    *("relief", "topography", "terrain", "sea", "sea_resistivity", "relief_layers", "check_mesh"),
    *("volume", "volume_m", "volume_cells", "background_ohm_m", "basis"),
)
_KNOWN = (
    *("start_resistivity", "reference_resistivity", "limits", "locked", "tears"),
    *("paint", "paint_reference"),
)
_ANISOTROPY = (
    *("anisotropy", "anisotropy_weight", "pair_weights", "uniaxial", "free_parameters"),
    *("held_parameters", "isotropic", "anisotropic_within", "start_angles_deg"),
)
GROUPS = {
    "Data and errors": _DATA,
    "Mesh, relief and sea": _MESH,
    "Start, limits and locks": _KNOWN,
    "Anisotropy in detail": _ANISOTROPY,
}
_OTHERS = "The method's own"


def grouped(names: Iterable[str]) -> dict[str, list[str]]:
    """Return these settings under their headings. One that no group lists is the method's own."""
    groups: dict[str, list[str]] = {title: [] for title in (_OTHERS, *GROUPS)}
    for name in names:
        groups[next((title for title in GROUPS if name in GROUPS[title]), _OTHERS)].append(name)
    return {title: held for title, held in groups.items() if held}
