"""Table I and (88) by Bayes' rule over enumerated associations, in plain NumPy."""

from itertools import product

import numpy as np
from scipy.stats import multivariate_normal


def detection_terms(model, states, scan):
    """Pd p(z | x), one row a state."""
    noise = multivariate_normal(cov=model.measurement_noise)
    seen = states @ model.observation.T
    return model.detection_probability * np.array([[noise.pdf(z - y) for z in scan] for y in seen])


def free_chances(missed, detected):
    """The chance that each measurement is left free, over all ways to explain the rows."""
    measured = detected.shape[1]
    free, total = np.zeros(measured), 0.0
    for choice in product(range(-1, measured), repeat=len(detected)):
        taken = [j for j in choice if j >= 0]
        if len(set(taken)) == len(taken):
            weight = np.prod([missed if j < 0 else detected[i, j] for i, j in enumerate(choice)])
            total += weight
            free += weight * ~np.isin(np.arange(measured), taken)
    return free / total


def first_order_chances(missed, detected):
    """(85), and (89) with (90) corrected."""
    return 1 - np.sum(detected / (missed + detected.sum(axis=1, keepdims=True)), axis=0)


CHANCES = {"exact": free_chances, "first-order": first_order_chances}


def table_one(model, scan, states, missed, numerators, count, method, pick=np.argmax):
    """The peaks and their untruncated pdfs. `numerators` are the detected terms times μ."""
    masses = model.clutter_density + numerators.sum(axis=0)

    def intensity(given, denominators):
        rows = detection_terms(model, states[given], scan).reshape(-1, len(scan)) / denominators
        chances = CHANCES[method](1 - model.detection_probability, rows)
        return np.maximum(missed + numerators @ (chances / denominators), 0)

    peaks = []
    for _ in range(count):
        peaks.append(pick(intensity(peaks, masses)))
    others = [peaks[:i] + peaks[i + 1 :] for i in range(count)]
    return peaks, np.array([intensity(given, model.clutter_density) for given in others])
