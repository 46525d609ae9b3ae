"""The vocabulary that every other package shares: bands, flags, schemas, settings, errors."""
