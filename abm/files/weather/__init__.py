"""These modules read weather, from stations and from plain tables."""
