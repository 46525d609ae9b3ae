"""NASA's Earthdata: the login, the search of its catalogue, and the way to its files."""
