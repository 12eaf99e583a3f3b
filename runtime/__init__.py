"""How work is run: threads, compilation, worker processes, a cluster, time budgets and progress."""
