"""Figures, reports and analyses of finished stores."""
