"""These modules show the text of a scenario as a form, and carry changes back into the text."""
