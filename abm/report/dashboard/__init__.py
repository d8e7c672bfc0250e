"""This is the dashboard. Only `player`, `page` and `server` need the extra, or know of widgets."""
