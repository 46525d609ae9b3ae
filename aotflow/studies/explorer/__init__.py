"""A browser dashboard over a store, served by Bokeh."""
