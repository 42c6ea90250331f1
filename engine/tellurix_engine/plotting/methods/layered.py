"""The least misfit against the number of layers."""

from matplotlib.figure import Figure

from tellurix_engine.core.method import Result
from tellurix_engine.plotting.content.layers import misfit_key


def figures(result: Result) -> dict[str, Figure]:
    if "by_layers" not in result.summary:
        return {}
    key, symbol = misfit_key(result.settings)
    misfits = [entry[key] for entry in result.summary["by_layers"]]
    numbers, proposed = range(1, len(misfits) + 1), result.summary["proposed_layers"]
    figure = Figure(figsize=(6, 4), layout="constrained")
    ax = figure.subplots()
    ax.plot(numbers, misfits, "o-")
    ax.axvline(proposed, color="grey", linestyle="--", label=f"Proposed: {proposed}")
    ax.set(xlabel="Number of layers", ylabel=f"Least {symbol}", xticks=numbers, ylim=(0, None))
    ax.legend()
    return {"by_layers.png": figure}
