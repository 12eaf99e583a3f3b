"""Validated types for cases, plans and scenarios, with their readers and writers."""
