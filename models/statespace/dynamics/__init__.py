"""How the hidden factors move in the real world."""
