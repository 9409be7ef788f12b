"""One HTML page from saved results, which opens offline."""
