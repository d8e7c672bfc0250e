"""This is partmig in a browser. Python writes the pages, and one small script shows them."""
