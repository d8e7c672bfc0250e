"""This package defines typed parameters, checks them and writes them as text."""
