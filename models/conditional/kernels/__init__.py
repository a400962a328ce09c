"""The compiled step that every combination of extensions shares. It is compiled once for them all."""
