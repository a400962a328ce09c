"""Models of a whole panel of yields: the dates share the parameters, and a hidden state moves the curve."""
