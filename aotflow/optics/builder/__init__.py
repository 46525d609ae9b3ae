"""The offline builder of the look-up tables: Mie theory, then polarised radiative transfer."""
