"""The Sounding page's first sentence: how well layers fit, and what the data fix best."""

from tellurix_engine.appraisal.methods.tradeoff.words import FIXED_WITHIN
from tellurix_engine.conventions import Json
from tellurix_engine.inversion.layers.quantities import span, title
from tellurix_engine.prose import count

_ENDS = ("pegged", "min_open", "max_open", "min_pegged", "max_pegged")


def answer(summary: Json) -> str:
    """`summary` is a trade-off's. A range that ends at a limit or a peg is not the data's doing."""
    said = (
        f"A model of {count(summary['layers'], 'layer')} has an RMS misfit of {summary['rms']:.2f}"
    )
    entries = *summary["parameters"], *summary["derived"]
    closed = [entry for entry in entries if not any(entry[end] for end in _ENDS)]
    best = min(closed, key=lambda entry: entry["max"] / entry["min"], default=None)
    if best is None or best["max"] >= FIXED_WITHIN * best["min"]:
        return f"{said}, but the data fix none of its values closely."
    name = best["name"]
    fixed = f"{title(name).lower()}: {span(name, best['min'], best['max'])}"
    return f"{said}, and its best-known value is the {fixed}."
