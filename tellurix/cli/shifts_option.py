"""The option `--shifts` of the batch commands."""

from argparse import Namespace

from tellurix.api.inspecting import shifts_from
from tellurix.api.loading import Data
from tellurix_engine.conventions import Json


def with_shifts(arguments: Namespace, data: Data, given: Json) -> Json:
    """Add the table's factors to the settings of `--set`, which win for a site that both name."""
    if arguments.shifts is None:
        return given
    from_table = shifts_from(arguments.shifts, data)["static_shift"]
    by_hand = given.get("static_shift", {})
    if not isinstance(by_hand, dict):  # The settings refuse it, and say what they expect.
        return given
    return given | {"static_shift": from_table | by_hand}
