"""This package finds outcomes, summarises them, and keeps the results folder and its journal."""
