"""The solvers behind the Pyomo models."""
