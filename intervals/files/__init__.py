"""Reads files of consumption and of prices. docs/intervals.md has the formats."""
