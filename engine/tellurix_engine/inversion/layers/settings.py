"""The settings of a fit by a few layers."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from tellurix_engine.core.constraints import Limits
from tellurix_engine.core.settings import MethodSettings
from tellurix_engine.data.preparation.steps import StepName
from tellurix_engine.inversion.layers.quantities import split
from tellurix_engine.settings import advanced_setting, setting

MAX_LAYERS = 12
Peg = float | tuple[float | None, float | None]


def _shaped(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    try:
        return handler(value)
    except ValidationError:
        raise ValueError(
            'give values or ranges by name, as in {"rho4": 1200, "h3": [5, 20]}'
        ) from None


def _sensible(pegs: dict[str, Peg]) -> dict[str, Peg]:
    for name, peg in pegs.items():
        split(name)
        ends = [end for end in (peg if isinstance(peg, tuple) else [peg]) if end is not None]
        if not ends or min(ends) <= 0 or ends != sorted(ends):
            raise ValueError(f"{name} needs a value above zero, or a rising range [low, high]")
    return pegs


_Pegs = Annotated[dict[str, Peg], WrapValidator(_shaped), AfterValidator(_sensible)]


class LayerSettings(MethodSettings):
    """What `layered` and `tradeoff` both take."""

    layers: int | None = setting(
        None,
        "Layers",
        "How many, the half-space included. By default those of the given model, or else the "
        "fewest that fit nearly as well as more would.",
        ge=1,
        le=MAX_LAYERS,
    )
    misfit: Literal["epsilon", "chi2"] = setting(
        "epsilon",
        "Misfit",
        "epsilon is Fischer and Le Quang's, in ln Z with weights of 1 / error. chi2 minimises the "
        "RMS, with weights of 1 / error².",
    )
    pegs: _Pegs = advanced_setting(
        {},
        "Pegs",
        'What is known: {"rho4": 1200, "h3": [5, 20], "depth2": 350}. The names are rho, h, depth '
        "(to a layer's base), conductance and resistance, with the layer's number from the top. "
        "Either end of a range may be null.",
        unit="Ωm, m, S",
    )
    limits: Limits | None = advanced_setting(
        None,
        "Resistivity limits",
        "[low, high] for every layer. By default 0.1 to 10,000 Ωm, widened if an apparent "
        "resistivity comes within a factor of three of either.",
        unit="Ωm",
    )
    min_thickness_m: float | None = advanced_setting(
        None,
        "Thinnest layer",
        "By default 1 m, or less for data that sense the top few metres.",
        unit="m",
        ge=1e-4,
        le=1e5,
    )
    starts: int = advanced_setting(
        40, "Starts", "Random starts for each number of layers.", ge=0, le=2000
    )
    seed: int = advanced_setting(0, "Seed", "Decides the random starts.", ge=0, lt=2**32)

    @property
    def steps_left_out(self) -> set[StepName]:
        """Skip the error adjustment with ε, which keeps its paper's weights at any error scale."""
        return {"errors"} if self.misfit == "epsilon" else set()
