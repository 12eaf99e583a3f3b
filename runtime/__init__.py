"""How work is run: threads, compilation, worker processes, a cluster, and progress."""
