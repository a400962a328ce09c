"""Linear Gaussian state space: the one Kalman filter, its derivatives and its smoother."""
