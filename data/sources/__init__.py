"""From what the user named to a table: bundled sets, files and downloads."""
