"""Scoring plans by the exact rules."""
