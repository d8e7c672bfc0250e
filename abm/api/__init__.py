"""This package holds the functions behind `abm`'s public names."""
