"""The recourse rules, as Pyomo extensive forms and as a compiled simulation."""
