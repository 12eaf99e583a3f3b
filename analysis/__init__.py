"""Answers to a manager's questions about a plan."""
