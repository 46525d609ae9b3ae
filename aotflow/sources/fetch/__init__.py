"""Save granules, weather and ground readings to a folder."""
