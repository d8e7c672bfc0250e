"""This package recomputes the papers' figures and tables, and judges each printed number."""
