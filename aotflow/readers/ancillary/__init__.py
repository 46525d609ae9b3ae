"""Weather and background AOT from models, interpolated to the pixels of a swath."""
