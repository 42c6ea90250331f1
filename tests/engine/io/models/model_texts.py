"""One small earth, written out by the rules of each program's format, without our writers."""

import numpy as np

WIDTHS = np.array([9000, 3000, 1000, 1000, 1000, 1000, 3000, 9000.0])
HEIGHTS = np.array([100, 200, 400, 800, 5000.0])
Y_EDGES, Z_EDGES = np.cumsum([-12000, *WIDTHS]), np.cumsum([0, *HEIGHTS])
SITES = {"A 1": 0.0, "B": 1500.0, "C": 3400.0}
# Occam2D's blocks: how many rows each layer has, and how many cells each of its blocks.
LAYERS = [(2, [2, 2, 2, 2]), (2, [2, 4, 2]), (1, [8])]
LOG10 = [2.0, 1.0, 1.5, 2.5, 2.0, 0.5, 3.0, 2.25]
RESISTIVITY = 10 ** np.array(
    [[2, 2, 1, 1, 1.5, 1.5, 2.5, 2.5]] * 2 + [[2, 2, 0.5, 0.5, 0.5, 0.5, 3, 3]] * 2 + [[2.25] * 8]
)


def row(values):
    return " ".join(f"{value:.8E}" for value in np.ravel(values)) + "\n"


def modem_2d(scale="LOGE", resistivity=RESISTIVITY):
    values = {"LOGE": np.log, "LOG10": np.log10}.get(scale, np.asarray)(resistivity)
    return f"8 5 {scale}\n{row(WIDTHS)}{row(HEIGHTS)}0\n" + "".join(map(row, values))


def modem_3d(values, x_widths, y_widths, heights, tail=""):
    """`values` is Ωm as [x][y][z], with x to the north."""
    text = f"# A 3-D model\n{' '.join(map(str, values.shape))} 0 LOGE\n"
    text += row(x_widths) + row(y_widths) + row(heights)
    for z in range(len(heights)):
        text += "\n" + "".join(row(np.log(values[::-1, y, z])) for y in range(len(y_widths)))
    return text + tail


def occam(codes=None, fixed=(), values=LOG10, iteration=7):
    """Return the iteration file, the model file and the mesh, by name."""
    mesh = f"A mesh\n 0 9 6 {len(fixed)} 0 2\n" + row(fixed) + row(WIDTHS) + row(HEIGHTS) + " 0\n"
    blocks = "".join(f" {rows} {len(w)}\n {' '.join(map(str, w))}\n" for rows, w in LAYERS)
    return {
        f"ITER{iteration:02d}.iter": (
            "Format:             OCCAMITER_FLEX\nModel File:         Blocks\n"
            f"Data File:          Data.dat\nIterations to run:  20\n"
            f"Iteration:          {iteration}\n"
            f"Misfit Value:       1.02\nParam Count:        {len(values)}\n"
            + "".join(row(values[at : at + 2]) for at in range(0, len(values), 2))
        ),
        "Blocks": (
            "FORMAT:           OCCAM2MTMOD_1.0\nMESH FILE:        Mesh\nSTATICS FILE:     none\n"
            f"BINDING OFFSET:   0.0\nNUM LAYERS:       3\n{blocks}NO. EXCEPTIONS:   0\n"
        ),
        "Mesh": mesh + "".join(line + "\n" for line in codes or ["?" * 8] * 20),
    }


def occam_data(log_rho=1.7):
    rows = [
        f"{site} {frequency} {code} {datum} {error}\n"
        for site in (1, 2, 3)
        for frequency in (1, 2)
        for code, datum, error in (
            (1, log_rho, 0.3),
            (2, 45.0, 19.8),
            (5, log_rho, 0.3),
            (6, 45.0, 19.8),
        )
    ]
    return (
        "FORMAT:           OCCAM2MTDATA_1.0\nTITLE:            Strike=20\nSITES:            3\n"
        + "".join(f"{name}\n" for name in SITES)
        + f"OFFSETS (M):\n{row(list(SITES.values()))}FREQUENCIES:      2\n10.0 1.0\n"
        + f"DATA BLOCKS:      {len(rows)}\nSITE FREQ TYPE DATUM ERROR\n{''.join(rows)}"
    )


def table(header="x,z,rho", scale=(1, 1), value=float, gap=","):
    y, z = ((edges[1:] + edges[:-1]) / 2 for edges in (Y_EDGES, Z_EDGES))
    rows = [
        gap.join(f"{n:.8E}" for n in (y[j] * scale[0], z[k] * scale[1], value(RESISTIVITY[k, j])))
        for k in range(5)
        for j in range(8)
    ]
    return "\n".join([header, *rows, ""]).lstrip()


def encoded(files):
    return [(name, c if isinstance(c, bytes) else c.encode()) for name, c in files.items()]
