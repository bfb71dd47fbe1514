#!/bin/sh
# The same as `revma backup DIR`, from a checkout or an install.
set -eu
root=$(dirname "$0")/..
for python in "${PYTHON:-python3}" "$root/.venv/bin/python"; do
    if [ -f "$root/manage.py" ] && "$python" -c "import django, celery" 2>/dev/null; then
        exec "$python" "$root/manage.py" backup "$@"
    fi
done
exec revma backup "$@"
