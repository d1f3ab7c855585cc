"""The compiled loops. They work in one array `m` of N×N matrices, where index -i means m[i]†.

An *item* is one polynomial on one path. simulation.py describes the tables. Their rows end with a 0.
"""

import numba
import numpy as np

jit = numba.njit(cache=True, fastmath=True, error_model="numpy")
inline = numba.njit(inline="always")

# m[0] is unused and the fields follow it. These places of scratch count back from the end of `m`.
SPARE, PATH, PRODUCT, LINEAR = 1, 2, 3, 4


@inline
def entry(m, i, row, column):
    return m[i, row, column] if i > 0 else m[-i, column, row].conjugate()


@inline
def assign(m, out, i):
    for row in range(m.shape[1]):
        for column in range(m.shape[1]):
            m[out, row, column] = entry(m, i, row, column)


@inline
def set_scalar(m, out, value):
    for row in range(m.shape[1]):
        for column in range(m.shape[1]):
            m[out, row, column] = value if row == column else 0


@jit
def multiply(m, out, i):
    """m[out] ← m[out]·m[i]"""
    N, spare = m.shape[1], len(m) - SPARE
    for row in range(N):
        for column in range(N):
            total = 0j
            for k in range(N):
                total += m[out, row, k] * entry(m, i, k, column)
            m[spare, 0, column] = total
        for column in range(N):
            m[out, row, column] = m[spare, 0, column]


@inline
def trace(m, i):
    total = 0j
    for k in range(m.shape[1]):
        total += entry(m, i, k, k)
    return total


@inline
def locate(letter, U, item):
    """A letter of a trace is U, or a scalar field at the start or the end of the item's path."""
    field, at_end = divmod(abs(letter) - 2, 2)
    place = U if field < 0 else (item.end if at_end else item.start) + field
    return place if letter > 0 else -place


@jit
def polynomial(m, item, U, words, factors, coefficients, traces):
    """The real part of the item's polynomial, if its path's matrix is m[U]."""
    p, product = item.polynomial, len(m) - PRODUCT
    t = 0
    while words[p, t, 0]:
        left = locate(words[p, t, 0], U, item)
        if words[p, t, 1] == 0:
            total = trace(m, left)
        else:
            k = 1
            while words[p, t, k + 1]:
                if k == 1:
                    assign(m, product, left)
                    left = product
                multiply(m, product, locate(words[p, t, k], U, item))
                k += 1
            right, total = locate(words[p, t, k], U, item), 0j
            for row in range(m.shape[1]):
                for column in range(m.shape[1]):
                    total += entry(m, left, row, column) * entry(m, right, column, row)
        t += 1
        traces[t], traces[-t] = total, total.conjugate()
    value, j = 0.0, 0
    while coefficients[p, j]:
        monomial, k = coefficients[p, j] + 0j, 0
        while factors[p, j, k]:
            monomial *= traces[factors[p, j, k]]
            k += 1
        value += monomial.real
        j += 1
    return value


@jit
def walk(m, out, item, links, i, first):
    """Multiplies the links of item i, going round from the one at `first`, and the twist's phase."""
    if item.length == 0:
        return
    assign(m, out, links[i, first])
    for k in range(first + 1, first + item.length):
        multiply(m, out, links[i, k if k < item.length else k - item.length])
    for row in range(m.shape[1]):
        for column in range(m.shape[1]):
            m[out, row, column] *= item.phase


@jit
def values(m, tables, chosen):
    """The polynomial of each chosen item."""
    items, links, words, factors, coefficients, traces = tables
    result, path = np.empty(len(chosen)), len(m) - PATH
    for k, i in enumerate(chosen):
        walk(m, path, items[i], links, i, 0)
        result[k] = polynomial(m, items[i], path, words, factors, coefficients, traces)
    return result


@jit
def exponent(m, tables, chosen):
    """The share of -S of the chosen items."""
    items, links, words, factors, coefficients, traces = tables
    total, path = 0.0, len(m) - PATH
    for i in chosen:
        walk(m, path, items[i], links, i, 0)
        total += items[i].weight * polynomial(m, items[i], path, words, factors, coefficients, traces)
    return total


@inline
def rotate(m, i, r, s, a, b):
    """Multiplies from the left by the SU(2) matrix ((a, b), (-b*, a*)), in rows r and s."""
    for k in range(m.shape[1]):
        x, y = m[i, r, k], m[i, s, k]
        m[i, r, k], m[i, s, k] = a * x + b * y, a.conjugate() * y - b.conjugate() * x


@jit
def update_link(m, tables, link, touched, step, hits, rng):
    """Random steps in each SU(2) subgroup. Returns the share that is accepted.

    A loop of links alone that holds this link once is multiplied out only once, starting from the link.
    A step then rotates that product as it does the link. Those that enter linearly are summed first.
    """
    items, links, words, factors, coefficients, traces = tables
    N, linear, path = m.shape[1], len(m) - LINEAR, len(m) - PATH
    kept, others = np.empty_like(touched), np.empty_like(touched)
    kept_count = other_count = 0
    set_scalar(m, linear, 0j)
    for i in touched:
        item, count, first = items[i], 0, 0
        for k in range(item.length):
            if abs(links[i, k]) == link:
                count, first = count + 1, k
        if count > 1 or item.has_scalars:
            others[other_count] = i
            other_count += 1
            continue
        # Coefficients are real, so a loop and its reverse give the same value.
        forwards = links[i, first] > 0
        walk(m, path, item, links, i, first if forwards else (first + 1) % item.length)
        loop = path if forwards else -path
        if item.is_linear:
            for row in range(N):
                for column in range(N):
                    m[linear, row, column] += item.weight * item.slope * entry(m, loop, row, column)
        else:
            assign(m, linear - 1 - kept_count, loop)
            kept[kept_count] = i
            kept_count += 1
    others = others[:other_count]

    def rotate_all(r, s, a, b):
        for k in range(-1, kept_count + 1):
            rotate(m, link if k < 0 else linear - k, r, s, a, b)

    def current():
        total = trace(m, linear).real + (exponent(m, tables, others) if other_count else 0.0)
        for k in range(kept_count):
            item = items[kept[k]]
            total += item.weight * polynomial(m, item, linear - 1 - k, words, factors, coefficients, traces)
        return total

    old, accepted = current(), 0
    for r in range(N):
        for s in range(r):
            for _ in range(hits):
                # A step and its inverse are equally likely.
                a = complex(1, step * (rng.random() - 0.5))
                b = step * complex(rng.random() - 0.5, rng.random() - 0.5)
                scale = 1 / np.sqrt(1 + a.imag**2 + b.real**2 + b.imag**2)
                a, b = scale * a, scale * b
                rotate_all(r, s, a, b)
                new = current()
                if new >= old or rng.random() < np.exp(new - old):
                    old, accepted = new, accepted + 1
                else:
                    rotate_all(r, s, a.conjugate(), -b)
    return accepted / (hits * N * (N - 1) / 2)


@jit
def update_links(m, tables, moving, touching, counts, step, hits, rng):
    accepted = 0.0
    for link in moving:
        accepted += update_link(m, tables, link, touching[link, : counts[link]], step, hits, rng)
    return accepted / len(moving)


@jit
def update_scalars(m, tables, moving, touching, counts, changes, thresholds):
    """Proposes to add changes[site, hit], and accepts if -S rises by more than thresholds[site, hit]."""
    accepted, N = 0, m.shape[1]

    def add(place, site, hit, sign):
        for row in range(N):
            for column in range(N):
                m[place, row, column] += sign * changes[site, hit, row, column]

    for site, place in enumerate(moving):
        touched = touching[place, : counts[place]]
        old = exponent(m, tables, touched)
        for hit in range(thresholds.shape[1]):
            add(place, site, hit, 1)
            new = exponent(m, tables, touched)
            if new - old > thresholds[site, hit]:
                old, accepted = new, accepted + 1
            else:
                add(place, site, hit, -1)
    return accepted / thresholds.size
