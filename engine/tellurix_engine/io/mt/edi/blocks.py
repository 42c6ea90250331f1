"""The syntax of an EDI file: blocks that begin with ">", their options and their numbers."""

import re
from dataclasses import dataclass

from tellurix_engine.conventions import FloatArray
from tellurix_engine.io.syntax.numbers import read_measurements

_COMMENT = re.compile(r"\n[ \t]*>[ \t]*![^\n]*")
_START = re.compile(r"\n[ \t]*>[ \t]*(=?)[ \t]*([\w.]*)")
_COUNT = re.compile(r"//[ \t]*(\d{1,9}(?![\d.]))?")
_NEXT_OPTION = r"\s*$|\s+[\w.]+\s*="
_QUOTED_VALUE = re.compile(rf"""(["'])(.*?)\1(?={_NEXT_OPTION})""")
_BARE_VALUE = re.compile(rf"(?![\w.]+\s*=)(.*?)(?={_NEXT_OPTION}|\s*//)")


@dataclass(frozen=True)
class Block:
    """What follows one keyword, up to the next. `name` is in capitals."""

    name: str
    line: int
    text: str

    @property
    def place(self) -> str:
        return f"Block >{self.name} at line {self.line}"

    def option(self, key: str) -> str:
        """Return the value of KEY=value without its quotes, or "". `key` is a pattern."""
        found = re.search(rf"(?<![\w.])(?:{key})[ \t]*=[ \t]*(.{{0,300}})", self.text, re.I)
        if not found:
            return ""
        if value := _QUOTED_VALUE.match(found[1]):
            return value[2].strip()
        value = _BARE_VALUE.match(found[1])
        return value[1].strip(" \t\"'") if value else ""

    def split(self) -> tuple[int | None, str]:
        """Return the count stated after "//", and the text that holds the numbers."""
        if found := _COUNT.search(self.text):
            return int(found[1]) if found[1] else None, self.text[found.end() :]
        first, _, rest = self.text.partition("\n")
        return None, rest if "=" in first else self.text

    def numbers(self, notes: list[str]) -> FloatArray:
        """Return the block's numbers, and add to `notes` any repair that they needed."""
        body = self.split()[1]
        first_line = self.line + self.text.count("\n") - body.count("\n")
        return read_measurements(body, first_line, notes, f", in block >{self.name}")


def split_blocks(text: str) -> list[Block]:
    """Return the file's blocks in order, without its comments."""
    parts = _START.split(_COMMENT.sub("\n", "\n" + text))
    blocks, line = [], parts[0].count("\n")
    for equals, name, body in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
        blocks.append(Block((equals + name).upper(), line + 1, body))
        line += 1 + body.count("\n")
    return blocks
