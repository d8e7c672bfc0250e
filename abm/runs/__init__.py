"""This package turns a scenario into its replicates' tables, by designs, batches and workers."""
