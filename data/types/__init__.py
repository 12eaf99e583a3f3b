"""The validated records that a case, a plan and its scenarios are made of."""
