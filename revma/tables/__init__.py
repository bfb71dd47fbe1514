"""Tables as people save them (CSV, workbooks, HTML), read without guessing and written for Greek Excel."""
