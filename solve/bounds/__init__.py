"""Lower bounds on one sample, from its relaxation. `choice` picks a way, and each way has a module."""
