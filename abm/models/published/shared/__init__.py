"""This package holds the biology that several of the models share."""
