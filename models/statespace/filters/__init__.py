"""The likelihood and the states of a system, whatever model filled it in."""
