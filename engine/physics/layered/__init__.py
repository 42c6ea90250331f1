"""The layered earth: magnetotelluric and direct-current soundings."""

from engine.physics.layered.reference import layered_impedance

__all__ = ["layered_impedance"]
