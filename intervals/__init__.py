"""Consumption and market prices by the quarter-hour or the hour."""
