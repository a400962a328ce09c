"""Inference on a log-likelihood of a bounded vector, whatever the model: ascent, starts, curvature."""
