"""These estimate the repeatability and heritability of the liability to migrate."""
