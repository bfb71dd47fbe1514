# pg_dump must match the server in compose.yaml, and Debian 13 (trixie) ships the client of PostgreSQL 17.
FROM python:3.11-slim-trixie
RUN apt-get update \
    && apt-get install -y --no-install-recommends libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 \
        postgresql-client-17 \
    && rm -rf /var/lib/apt/lists/*
COPY . /source
RUN pip install --no-cache-dir --constraint /source/requirements.txt /source \
    && useradd --create-home revma && install -d -o revma -m 700 /data /backups
USER revma
ENV REVMA_HOME=/data
WORKDIR /data
CMD ["gunicorn", "revma.wsgi", "--bind", "0.0.0.0:8000", "--workers", "2", "--threads", "4", "--timeout", "120"]
