"""Ground truth: AERONET sites, and the ships of the Maritime Aerosol Network."""
