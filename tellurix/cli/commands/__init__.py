"""The commands that work on a catalogue, one module for each subject.

A module has `add(command)`, which declares its arguments and sets the default `run` to the function
that takes them. It loads nothing heavy until that is called, so that `--help` answers at once.
"""

import argparse
from collections.abc import Callable

Command = Callable[[str, str], argparse.ArgumentParser]
"""Adds a command, given its name and its purpose."""


def whole(low: int, high: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not (text.isdecimal() and len(text) < 10 and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {low} to {high}")
        return int(text)

    return convert
