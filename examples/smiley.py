"""The smiley of Muñoz & Rath (2006), figure 7: `python examples/smiley.py [OUT.png]`.

A 10 Ωm face with 1 Ωm eyes and mouth lies in 100 Ωm, under 5 sites with 13 periods. It is deformed
for three and for five iterations, upward moves twice as likely and size control on, and each trial
is projected at the paper's cut. The paper's text gives no dimensions or errors, so these are ours.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from cmcrameri import cm
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

import tellurix

SITES_M = np.linspace(-16e3, 16e3, 5)
PERIODS_S = np.geomspace(0.1, 1e6, 13)
ERROR = 0.025
"""As a share of |Z|."""


def smiley() -> tellurix.Model:
    """Return the model, on cells of 1 km with padding round them."""
    padding = np.cumsum(1e3 * 1.7 ** np.arange(1, 17))
    y_edges, z_edges = np.arange(-24e3, 24_001, 1e3), np.arange(0, 40_001, 1e3)
    mesh = tellurix.Mesh(
        np.r_[y_edges[0] - padding[::-1], y_edges, y_edges[-1] + padding],
        np.r_[z_edges, z_edges[-1] + padding],
    )
    y, z = np.meshgrid(mesh.y_centres_m / 1e3, mesh.z_centres_m / 1e3)
    radius = np.hypot(y, z - 18)
    eyes = (abs(abs(y) - 6) < 2) & (abs(z - 12) < 2)
    mouth = (radius > 7) & (radius < 11.5) & (z > 22)
    return tellurix.Model(mesh, np.select([eyes | mouth, radius < 15], [1.0, 10.0], 100.0))


def survey(model: tellurix.Model) -> tellurix.DataTable:
    """Return the model's TE and TM response, with noise."""
    rows = [
        f"S{number},0,{y},0,{period},{component},{value},{value},1"
        for number, y in enumerate(SITES_M, start=1)
        for period in PERIODS_S
        for component, value in (("Zxy", 1), ("Zyx", -1))
    ]
    with tempfile.TemporaryDirectory() as folder:
        like = Path(folder) / "like.csv"
        like.write_text("\n".join(["site,x_m,y_m,z_m,period_s,component,real,imag,error", *rows]))
        exact = tellurix.forward(model, like)
    error = np.asarray(ERROR * abs(exact.value), dtype=np.float64)
    real, imag = np.random.default_rng(0).standard_normal((2, len(exact)))
    return replace(exact, value=exact.value + error * (real + 1j * imag), error=error)


def deform(data: tellurix.DataTable, model: tellurix.Model, iterations: int) -> tellurix.Result:
    """Return an ensemble of one member. With one seed, five iterations go on from three."""
    return tellurix.appraise(
        "ensemble",
        data,
        model,
        region=[-24e3, 24e3, 0, 40e3],
        levels=[1, 10, 100],
        iterations=iterations,
        moves=[2, 1, 1, 1, 1],
        size_ratio=1,
        cut="epsilon",
        corrections=10,
        count=1,
        error_floor=0,
        progress=False,
    )


def draw(results: list[tellurix.Result]) -> Figure:
    """Draw the model, and for each ensemble its trial and what the data leave of it."""
    panels = {"a": (results[0].model, f"The model: RMS {results[0].rms:.2f}")}
    for (left, right), result in zip([("b", "c"), ("d", "e")], results, strict=True):
        (member,) = result.members
        trial = f"{result.settings['iterations']} iterations: RMS {member.stages['trial']:.2f}"
        verdict = "accepted" if member.accepted else "rejected"
        if result.summary["halved"]:
            verdict += " with the change halved"
        projected = member.stages.get("projected", member.rms)
        panels[left] = member.trial, trial
        panels[right] = (
            member.model,
            f"Projected (RMS {projected:.2f}) and corrected:\nRMS {member.rms:.2f}, {verdict}",
        )
    figure = Figure(figsize=(12, 7), layout="constrained")
    axes = figure.subplot_mosaic("abc;.de", sharex=True, sharey=True)
    for letter, (model, title) in panels.items():
        ax, mesh = axes[letter], model.mesh
        cells = ax.pcolormesh(
            mesh.y_edges_m / 1e3,
            mesh.z_edges_m / 1e3,
            model.resistivity_ohm_m,
            norm=LogNorm(0.5, 200),
            cmap=cm.roma,
        )
        ax.plot(SITES_M / 1e3, 0 * SITES_M, "kv", clip_on=False)
        ax.set(xlim=(-24, 24), ylim=(40, 0), aspect="equal")
        ax.set_title(f"({letter}) {title}", fontsize=10, pad=8)
        ax.tick_params(labelleft=True, labelbottom=True)
    figure.supxlabel("Distance along profile (km)")
    figure.supylabel("Depth (km)")
    figure.colorbar(cells, ax=[*axes.values()], label="Resistivity (Ωm)", format="%g", aspect=30)
    return figure


def main(output: Path) -> list[tellurix.Result]:
    model = smiley()
    data = survey(model)
    results = [deform(data, model, iterations) for iterations in (3, 5)]
    for result in results:
        print(result.sentence)
    draw(results).savefig(output, dpi=90)
    print(f"Wrote {output}")
    return results


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", nargs="?", type=Path, default=Path("smiley.png"))
    main(parser.parse_args().output)
