"""Models in discrete time, composed of a mean, a moving scale, a shock, a floor and a way of observing."""
