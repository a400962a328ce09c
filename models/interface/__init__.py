"""What a model declares: its parameters, its emission, its transitions and its capabilities."""
