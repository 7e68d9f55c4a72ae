"""Integrating data that the usual quadrature rules cannot."""
