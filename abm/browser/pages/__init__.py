"""Each module has one page, with what it shows and the actions that it takes."""
