"""Closing and reopening months, and what to look at first. `billing.months` keeps closed ones closed."""
