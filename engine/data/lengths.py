"""Lengths as people read them: in kilometres, or in metres where those would be all decimals."""

from dataclasses import dataclass

from engine.data.prose import plain


@dataclass(frozen=True)
class Unit:
    """Of length."""

    name: str
    metres: float

    def words(self, length_m: float) -> str:
        return f"{round(length_m / self.metres, 6) + 0:.6g} {self.name}"


METRES, KILOMETRES = Unit("m", 1.0), Unit("km", 1e3)


def unit_for(*lengths_m: float) -> Unit:
    """Return the unit that suits the greatest of these lengths."""
    return KILOMETRES if max(map(abs, lengths_m)) >= 999.5 else METRES


def length(*metres: float) -> str:
    """Write one length, or the range between two, to three figures: "20 to 45 m"."""
    unit = unit_for(*metres)
    return " to ".join(dict.fromkeys(plain(at / unit.metres) for at in metres)) + f" {unit.name}"
