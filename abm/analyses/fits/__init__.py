"""A fit turns field data into estimates, a report and a scenario."""
