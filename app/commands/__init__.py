"""The commands: a module each, named after it, with a function `command`.

All of them are imported for `--help`, so they import the rest of the package only when they run.
"""
