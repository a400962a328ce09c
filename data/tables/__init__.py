"""From a grid of cells to named columns: the headers, the body and the dates."""
