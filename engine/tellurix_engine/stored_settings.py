"""Fill in the settings that release 0.1.0 did not store, so that its results keep their meaning."""

from tellurix_engine.conventions import Json


def of_run(settings: Json) -> Json:
    """Complete a run's settings. In 0.1.0 data were not prepared, and residuals were linear.

    Its one solver of volumes was the integral equation.
    """
    is_old_volume = settings.get("volume") and "prepare" not in settings
    solver = {"solver": "integral_equation"} if is_old_volume else {}
    return {"prepare": "none", "residuals": "linear"} | solver | settings


def of_dataset(settings: Json) -> Json:
    """Complete a dataset's settings. In 0.1.0 polarity and strike were not found automatically."""
    if "prepare" in settings:
        return settings
    decompose = settings.get("decompose") or None
    return settings | {"skip_steps": ["polarity", "strike"], "decompose": decompose}
