"""Settings that a release stored, with the meaning that they had."""

from tellurix_engine.conventions import Json


def of_run(settings: Json) -> Json:
    """A run of 0.1.0 took its data as they were, and fitted Z itself."""
    return {"prepare": "none", "residuals": "linear"} | settings


def of_dataset(settings: Json) -> Json:
    """A dataset of 0.1.0 was frozen with no automatic repair or strike. New runs prepare it."""
    if "prepare" in settings:
        return settings
    decompose = settings.get("decompose") or None
    return settings | {"skip_steps": ["polarity", "strike"], "decompose": decompose}
