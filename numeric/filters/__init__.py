"""The Kalman, Gaussian-mixture PHD and particle PHD filters."""
