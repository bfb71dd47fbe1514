"""Imports by command and by upload. A file goes in whole or not at all, unless its good rows are asked for."""
