"""These modules read where animals were: their tracks, and the habitat that they used."""
