"""Changes that take several steps and must happen whole: a move, a handover, a merge."""
