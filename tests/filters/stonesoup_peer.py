"""Stone Soup's PHD filters, set up to follow Vo and Ma. The benchmarks use them too."""

from datetime import datetime, timedelta

from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.hypothesiser.gaussianmixture import GaussianMixtureHypothesiser
from stonesoup.measures import Mahalanobis
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition.linear import LinearGaussianTimeInvariantTransitionModel
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.types.detection import Detection
from stonesoup.types.state import TaggedWeightedGaussianState
from stonesoup.updater.kalman import KalmanUpdater
from stonesoup.updater.pointprocess import PHDUpdater


def time_of(scan):
    return datetime(2000, 1, 1) + timedelta(seconds=scan)


def sensor_model(model):
    class AnyMatrix(LinearGaussian):
        def matrix(self, **kwargs):
            return model.observation

    measured, size = model.observation.shape
    return AnyMatrix(size, tuple(range(measured)), model.measurement_noise)


def components_of(mixture):
    gaussians = zip(mixture.weights, mixture.means, mixture.covariances, strict=True)
    return [
        TaggedWeightedGaussianState(mean, covariance, time_of(0), weight=weight)
        for weight, mean, covariance in gaussians
    ]


def detections_of(scan, number):
    return {Detection(z, time_of(number)) for z in scan}


def gaussian_step(model, gate=float("inf")):
    """A function that predicts and updates, with no reduction."""
    motion = LinearGaussianTimeInvariantTransitionModel(
        transition_matrix=model.transition, covariance_matrix=model.process_noise
    )
    kalman = KalmanUpdater(sensor_model(model))
    pairs = DistanceHypothesiser(KalmanPredictor(motion), kalman, Mahalanobis(), gate)
    hypothesiser = GaussianMixtureHypothesiser(pairs, order_by_detection=True)
    updater = PHDUpdater(
        kalman,
        clutter_spatial_density=model.clutter_density,
        prob_detection=model.detection_probability,
        prob_survival=1,
        normalisation=True,
    )

    def step(components, detections, number):
        hypotheses = hypothesiser.hypothesise(components, detections, time_of(number))
        return updater.update(hypotheses).components

    return step
