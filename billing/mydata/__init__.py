"""AADE's myDATA: bills as XML, and their submission. Not tried against AADE itself."""
