#!/bin/sh
# Puts a backup into an empty REVMA_HOME and, with DATABASE_URL, an empty database. Stop Revma first.
set -eu
home=${REVMA_HOME:-var}
mkdir -p "$home"
if [ -n "$(ls -A "$home")" ]; then
    echo "$home is not empty" >&2
    exit 1
fi
if [ -n "${DATABASE_URL:-}" ]; then
    pg_restore --no-owner --single-transaction --dbname="$DATABASE_URL" "$1/database.dump"
else
    cp "$1/revma.sqlite3" "$home/"
fi
for name in documents secret_key; do
    if [ -e "$1/$name" ]; then cp -Rp "$1/$name" "$home/"; fi
done
