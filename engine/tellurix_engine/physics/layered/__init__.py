"""The layered earth: magnetotelluric, direct-current and airborne soundings."""

from tellurix_engine.physics.layered.reference import layered_impedance

__all__ = ["layered_impedance"]
