"""Derives, proves, generates and runs heatbath algorithms for non-linear SU(N) lattice actions."""

__version__ = "0.1.0"
