"""Small models that several tests use."""

import numpy as np

from palmkit import GaussianMixture, TrackingModel


def still_model(pd, clutter=0.01, **more):
    """Targets on a line that do not move, seen with unit noise."""
    matrices = dict.fromkeys(("transition", "observation", "measurement_noise"), ((1,),))
    return TrackingModel(
        **{**matrices, "process_noise": [[0]], **more},
        detection_probability=pd,
        clutter_density=clutter,
    )


def line_mixture(*components):
    """Of (weight, mean, variance)."""
    weights, means, variances = np.array(components, float).T
    return GaussianMixture(weights, means[:, None], variances[:, None, None])


def random_covariances(rng, count, size):
    roots = rng.normal(size=(count, size, size + 2))
    return roots @ roots.mT


def random_problem(seed, size, measured, components=3, measurements=4):
    """A model with dense matrices, a prior, and a scan near the predicted components."""
    rng = np.random.default_rng(seed)
    model = TrackingModel(
        transition=np.eye(size) + 0.1 * rng.normal(size=(size, size)),
        process_noise=0.1 * random_covariances(rng, 1, size)[0],
        observation=rng.normal(size=(measured, size)) / size,
        measurement_noise=random_covariances(rng, 1, measured)[0],
        detection_probability=0.8,
        clutter_density=0.1**measured / 5,
    )
    prior = GaussianMixture(
        rng.uniform(0.5, 1.5, components),
        rng.normal(size=(components, size)),
        random_covariances(rng, components, size),
    )
    return model, prior, 2 * rng.normal(size=(measurements, measured))
