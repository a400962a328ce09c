"""What is observed of the hidden factors: yields, or means over a period."""
