"""`bounds`: ranges for a region's resistivity, conductance, top and base."""
