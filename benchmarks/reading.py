"""Time the reading of 100 and of 1,000 synthetic EDI files from disk."""

import argparse
import platform
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tellurix_engine.conventions import FloatArray
from tellurix_engine.io.survey import known_formats, read_paths

PERIODS = 80
SIZES = (100, 1000)


def edi_text(number: int) -> str:
    """Return a broadband site, with as many derived blocks as commercial programs add."""
    rng = np.random.default_rng(number)
    frequency_hz = np.logspace(4, -3, PERIODS)
    size = np.sqrt(250 * frequency_hz)
    blocks: dict[str, FloatArray] = {"FREQ": frequency_hz, "ZROT": np.zeros(PERIODS)}
    for name, mean in (("XX", 0), ("XY", 1), ("YX", -1), ("YY", 0)):
        for part in "RI":
            blocks[f"Z{name}{part} ROT=ZROT"] = size * rng.normal(mean, 0.05, PERIODS)
        blocks[f"Z{name}.VAR ROT=ZROT"] = (0.05 * size) ** 2
        for derived in ("RHO{}", "RHO{}.ERR", "PHS{}", "PHS{}.ERR"):
            blocks[derived.format(name)] = rng.uniform(1, 90, PERIODS)
    for name in ("TXR", "TXI", "TXVAR", "TYR", "TYI", "TYVAR"):
        blocks[f"{name}.EXP"] = rng.uniform(0.01, 0.2, PERIODS)
    lines = [">HEAD", f'DATAID="S{number:04}"', "LAT=-30:12:00", f"LONG={130 + number / 500}"]
    lines += ["ELEV=100", "EMPTY=1.0E32", ">=MTSECT", f"NFREQ={PERIODS}"]
    for keyword, values in blocks.items():
        lines.append(f">{keyword} // {PERIODS}")
        lines += (
            " ".join(f"{value:13.6E}" for value in values[start : start + 6].tolist())
            for start in range(0, PERIODS, 6)
        )
    return "\n".join([*lines, ">END", ""])


def seconds(paths: list[Path]) -> tuple[float, float]:
    """Read the files once, and return the time on the clock and on the processor."""
    clock, processor = time.perf_counter(), time.process_time()
    data = read_paths(paths).data
    taken = time.perf_counter() - clock, time.process_time() - processor
    if data is None or len(data) != 6 * PERIODS * len(paths):
        raise RuntimeError("The synthetic files were not read whole.")
    return taken


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3, help="each figure is the median of these")
    rounds = parser.parse_args().rounds
    known_formats()  # Imports are not timed.
    with TemporaryDirectory() as folder:
        paths = [Path(folder, f"S{number:04}.edi") for number in range(max(SIZES))]
        for number, path in enumerate(paths):
            path.write_text(edi_text(number), encoding="ascii")
        print("| EDI files | MB | seconds | processor seconds |\n| --- | --- | --- | --- |")
        for size in SIZES:
            clock, processor = np.median([seconds(paths[:size]) for _ in range(rounds)], axis=0)
            megabytes = sum(path.stat().st_size for path in paths[:size]) / 1e6
            print(f"| {size:,} | {megabytes:.1f} | {clock:.2f} | {processor:.2f} |", flush=True)
    print(
        f"\nTarget: 100 files in under 1 s, and 1,000 in about ten times that. "
        f"{platform.machine()}, Python {platform.python_version()}."
    )


if __name__ == "__main__":
    main()
