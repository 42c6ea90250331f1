"""Fill in the settings that release 0.1.0 did not store, so that its results keep their meaning."""

from tellurix_engine.conventions import Json


def of_run(settings: Json) -> Json:
    """Complete a run's settings. In 0.1.0 data were not prepared, and residuals were linear."""
    return {"prepare": "none", "residuals": "linear"} | settings


def of_dataset(settings: Json) -> Json:
    """Complete a dataset's settings. In 0.1.0 polarity and strike were not found automatically."""
    if "prepare" in settings:
        return settings
    decompose = settings.get("decompose") or None
    return settings | {"skip_steps": ["polarity", "strike"], "decompose": decompose}
