"""The layered earth: magnetotelluric, direct-current and airborne soundings."""

from engine.physics.layered.reference import layered_impedance

__all__ = ["layered_impedance"]
