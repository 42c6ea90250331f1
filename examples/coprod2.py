"""Questions about the central conductor of COPROD2: `python examples/coprod2.py DATA`.

DATA is a data table of the 20-site subset, with y from 0 at the western site. docs/start/coprod2.md
discusses the answers.
"""

import sys

import tellurix

CORE = [95e3, 125e3, 10e3, 35e3]
BELT = [70e3, 165e3, 8e3, 50e3]
"""The core, and the weaker conductor to the east."""
TAIL = [70e3, 165e3, 60e3, 120e3]


def ask(data: str) -> dict[str, tellurix.Result]:
    """Invert the profile, and return each question's result."""
    base = tellurix.invert(data)
    return {
        "Is the core required?": tellurix.appraise("feature", base, region=CORE),
        "Is the whole belt?": tellurix.appraise("feature", base, region=BELT),
        "Is its tail?": tellurix.appraise("feature", base, region=TAIL),
        "How deep, and how conductive?": tellurix.appraise("bounds", base, region=BELT),
        "Does it survive?": tellurix.appraise("robustness", data, base, region=BELT),
    }


if __name__ == "__main__":
    for question, result in ask(sys.argv[1]).items():
        print(question, result.sentence, sep="\n")
