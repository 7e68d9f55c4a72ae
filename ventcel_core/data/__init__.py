"""Sources, coefficients and solutions as a user gives them, and where they are not smooth."""
