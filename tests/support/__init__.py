"""Builders and plain reference implementations that several test folders share."""
