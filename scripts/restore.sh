#!/bin/sh
# The same as `revma restore DIR`, from a checkout or an install.
set -eu
home=${REVMA_HOME:-var}
if [ -n "$(ls -A "$home/documents" 2>/dev/null)" ]; then
    echo "$home is not empty" >&2
    exit 1
fi
root=$(dirname "$0")/..
for python in "${PYTHON:-python3}" "$root/.venv/bin/python"; do
    if [ -f "$root/manage.py" ] && "$python" -c "import django, celery" 2>/dev/null; then
        exec "$python" "$root/manage.py" restore "$@"
    fi
done
exec revma restore "$@"
