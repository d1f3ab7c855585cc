"""Exact values in two dimensions, from integrals over the angle of one matrix: of SU(2), and last of U(1)."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import iv

ANGLES = np.pi * (np.arange(400) + 0.5) / 400
HAAR = 2 * np.sin(ANGLES) ** 2 / len(ANGLES)
DIMENSIONS = {"F": 2, "A": 3, "(3)": 4}


def character(dimension):
    return np.sin(dimension * ANGLES) / np.sin(ANGLES)


def _weight(couplings):
    return np.exp(sum(x * character(DIMENSIONS[name]) / DIMENSIONS[name] for name, x in couplings.items()))


def plaquette_moments(beta):
    """Of chi[F] of one plaquette: its mean and variance. On a large torus the plaquettes are independent."""
    weights, trace = HAAR * _weight(beta), np.cos(ANGLES)
    mean = np.average(trace, weights=weights)
    return mean, np.average((trace - mean) ** 2, weights=weights)


def string_tension(beta, name):
    """The potential is r times this."""
    return -np.log(np.average(character(DIMENSIONS[name]) / DIMENSIONS[name], weights=HAAR * _weight(beta)))


def variance_peak(beta, low, high):
    """The β_F at which that variance is largest."""
    return minimize_scalar(lambda x: -plaquette_moments(beta | {"F": x})[1], bounds=(low, high)).x


def line_energy(beta, dimension, length):
    """Of a line round the lattice. Each plaquette between two such lines gives one factor."""
    return -length * np.log(iv(dimension, beta) / iv(1, beta))


def polyakov_line(beta, gamma, width, height):
    """⟨Tr Ω⟩/2 on a torus, by the transfer matrix from each line to the next."""
    dimensions = np.arange(1, 41)
    characters = np.array(list(map(character, dimensions)))
    strip = (characters @ (HAAR * _weight(beta)) / dimensions)[:, None] ** height
    plain, with_trace = (
        strip * ((characters * HAAR * _weight(gamma) * x) @ characters.T) for x in (1, np.cos(ANGLES))
    )
    rest = np.linalg.matrix_power(plain, width - 1)
    return np.trace(rest @ with_trace) / np.trace(rest @ plain)


def abelian_charge_square(beta, sites):
    """⟨Q²⟩ of U(1)'s Wilson action on a torus. The angles are independent, but for their sum 2πQ."""
    angles, weights = np.polynomial.legendre.leggauss(200)
    frequencies, charges = np.linspace(0, 4, 4001), np.arange(-60, 61)
    weights = weights * np.exp(beta * np.cos(np.pi * angles))
    one = np.cos(np.pi * np.outer(frequencies, angles)) @ weights / weights.sum()
    sectors = np.trapezoid(np.cos(2 * np.pi * np.outer(charges, frequencies)) * one**sites, axis=1)
    return np.average(charges**2, weights=sectors)
