"""The parallel map, its back ends and its checkpoints."""
