"""Scripts for building, trying and documenting Scanscape."""
