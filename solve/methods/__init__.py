"""The ways to solve one sample. Each is a module here with a function `solve(task) -> Solved`."""
