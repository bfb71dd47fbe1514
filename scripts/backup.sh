#!/bin/sh
# Copies the database, the documents and the secret key into a new folder. Revma may keep running.
set -eu
umask 077
home=${REVMA_HOME:-var}
mkdir "$1"
# Files first: a PDF newer than the database would, after a restore, be served for another bill of its number.
for name in documents secret_key; do
    if [ -e "$home/$name" ]; then cp -Rp "$home/$name" "$1/"; fi
done
if [ -n "${DATABASE_URL:-}" ]; then
    pg_dump --format=custom --no-owner --file="$1/database.dump" "$DATABASE_URL"
else
    "${PYTHON:-python3}" -c "import sqlite3, sys; sqlite3.connect(f'file:{sys.argv[1]}?mode=rw', uri=True).backup(sqlite3.connect(sys.argv[2]))" \
        "$home/revma.sqlite3" "$1/revma.sqlite3"
fi
