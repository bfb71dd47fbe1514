"""Tables as people save them (CSV, TSV, XLSX), read without guessing and written for Greek Excel."""
