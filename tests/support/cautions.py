"""Finding a result's warnings by their codes."""


def codes(result):
    return [warning.code for warning in result.warnings]


def warning_of(result, code):
    """Give the one warning that has this code."""
    (warning,) = (each for each in result.warnings if each.code == code)
    return warning
