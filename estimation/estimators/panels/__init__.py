"""The ascents and the EM of a model of a whole panel."""
