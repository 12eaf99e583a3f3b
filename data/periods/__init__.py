"""Dates and periods, as the tables of cases and of histories write them."""
