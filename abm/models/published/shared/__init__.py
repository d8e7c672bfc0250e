"""The biology that several of the models share."""
