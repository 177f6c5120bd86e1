"""Step a PHD filter through your own scans, and extract tracks. The state is [x, ẋ, y, ẏ]."""

import numpy as np

import palmkit

# One row a measurement. Two targets travel side by side; each scan also has a false alarm.
scans = [
    [[48, 52], [55, -38], [-900, 1300]],
    [[1500, 20], [103, 30], [96, -22]],
    [[147, 35], [-320, -1700], [158, -28]],
]

model = palmkit.TrackingModel.constant_velocity(
    process_sd=5, measurement_sd=25, detection_probability=0.98, clutter_density=1 / 4000**2
)
# Two targets are expected near the origin, heading east at about 50 m/s.
prior = palmkit.GaussianMixture([2], [[0, 50, 0, 0]], [np.diag([50, 10, 50, 10]) ** 2])

phd = palmkit.GaussianPHD(model, prior)  # or palmkit.ParticlePHD(model, prior)
for scan in scans:
    phd.step(scan)
    print(phd.tracks().means[:, [0, 2]].round().tolist())
