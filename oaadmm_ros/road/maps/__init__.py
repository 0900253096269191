"""Maps of lanes: a reader for each format, and one search for routes."""
