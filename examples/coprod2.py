"""Three questions about the central conductor of COPROD2: `python examples/coprod2.py DATA`.

DATA is a data table of the 20-site subset, with y from 0 at the western site. docs/coprod2.md
discusses the answers.
"""

import sys
from typing import Any

import tellurix

CRUST = [50e3, 190e3, 5.1e3, 120e3]
"""Both conductors and their smeared tails."""
BASIN = [-1e7, 1e7, 0.0, 5e3]


def ask(data: str) -> dict[str, tellurix.Result]:
    """Invert the profile, and return each question's result."""
    base = tellurix.invert(data)
    without: dict[str, Any] = {"region": CRUST, "resistivity": 100}
    return {
        "Required, all else free?": tellurix.appraise("feature", base, **without),
        "Required, basin held?": tellurix.appraise("feature", base, **without, locked=[BASIN]),
        "How deep?": tellurix.appraise("depth", base, **without, locked=[BASIN], refit=True),
        "Least conductance?": tellurix.appraise("bounds", base, region=CRUST, locked=[BASIN]),
    }


if __name__ == "__main__":
    for question, result in ask(sys.argv[1]).items():
        print(question, result.sentence, sep="\n")
