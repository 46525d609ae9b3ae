"""The forward model: gases, molecules, the sea surface and the aerosol look-up tables."""
