"""Text and spreadsheets as tables of cells, and cells as dates and numbers."""
