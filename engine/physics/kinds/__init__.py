"""One module for each physics, which ends in `PHYSICS = Physics(...)`."""
