"""One module for each swath format. `readers.registry` lists them."""
