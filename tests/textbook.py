"""Dense double differences as the textbooks and papers write them: the oracle for the fast forms."""

import numpy as np


def differencing(phases, choose_reference):
    """J, with a row per double difference; and each one's own row."""
    matrix, own = [], []
    for key in sorted(set(zip(phases.epoch.tolist(), phases.clock.tolist(), strict=True))):
        rows = np.flatnonzero((phases.epoch == key[0]) & (phases.clock == key[1]))
        reference = choose_reference(rows)
        for row in rows[rows != reference]:
            matrix.append(np.eye(1, len(phases), row)[0] - np.eye(1, len(phases), reference)[0])
            own.append(row)
    return np.array(matrix), np.array(own)


def highest(phases):
    return lambda rows: rows[np.argmax(phases.at_rover.elevation_rad[rows])]


def least_squares(design, observed, covariance):
    weight = np.linalg.inv(covariance)
    cofactor = np.linalg.inv(design.T @ weight @ design)
    estimate = cofactor @ design.T @ weight @ observed
    return estimate, cofactor, observed - design @ estimate


def danish(design, observed, covariance, limit):
    """Wieser & Brunner (2000), eqs. 5 to 11."""
    estimate, cofactor, residual = least_squares(design, observed, covariance)
    sigma = np.sqrt(np.diag(covariance - design @ cofactor @ design.T))
    for _ in range(200):
        normalised = np.abs(residual) / sigma
        factor = np.where(normalised > limit, np.exp(-normalised / limit), 1)
        modified = covariance.copy()
        np.fill_diagonal(modified, np.diag(covariance) / factor)
        estimate, _, residual = least_squares(design, observed, modified)
    return estimate, factor


def minque(design, observed, start, simplified, iterations=60):
    """Lo & El-Mowafy, eqs. 6 to 19, for one stretch: every element of an epoch's matrix is a component."""
    size = len(start)
    identity = np.eye(len(observed) // size)
    patterns = []
    for i, j in zip(*np.triu_indices(size), strict=True):
        patterns.append(np.zeros((size, size)))
        patterns[-1][i, j] = patterns[-1][j, i] = 1
    accompanying = [np.kron(identity, pattern) for pattern in patterns]
    covariance = start
    for _ in range(iterations):
        weight = np.kron(identity, np.linalg.inv(covariance))
        estimate, cofactor, residual = least_squares(design, observed, np.kron(identity, covariance))
        r = weight - weight @ design @ cofactor @ design.T @ weight
        if simplified:
            r = r * np.kron(identity, np.ones((size, size)))
        products = [r @ v for v in accompanying]
        s = np.array([[np.sum(one * other.T) for other in products] for one in products])
        q = np.array([residual @ weight @ v @ weight @ residual for v in accompanying])
        covariance = np.tensordot(np.linalg.solve(s, q), patterns, 1)
    return estimate, covariance
