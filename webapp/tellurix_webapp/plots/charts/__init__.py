"""Charts of misfit, convergence, spectra and sweeps."""
