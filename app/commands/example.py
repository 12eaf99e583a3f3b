from sourceplan.commands._output import show


def command() -> None:
    """List the bundled cases."""
    from sourceplan.data.bundled import example_names

    show(*example_names())
