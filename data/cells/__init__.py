"""What a cell may hold, and the grids and tables that cells make."""
