"""The commands: a module each, named after it, with a function `command`.

A command's parameters are its flags, or groups of flags as `_flags.py` describes.
All of the modules are imported for `--help`, so they import the rest of the package only when they run.
"""
