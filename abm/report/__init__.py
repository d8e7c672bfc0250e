"""This package makes the figures and the HTML pages."""
