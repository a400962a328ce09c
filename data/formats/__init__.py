"""From bytes or pandas objects to cells: encodings, text, workbooks and frames."""
