# Not yet run under Docker. See docs/operations.md.
x-revma: &revma
  build: .
  env_file: .env
  environment:
    DATABASE_URL: postgresql://revma:${POSTGRES_PASSWORD:?set it in .env}@postgres/revma
    REDIS_URL: redis://redis:6379/0
    # The port is open to this machine alone, whose proxy arrives from Docker's gateway: a private address.
    REVMA_PROXIES: ${REVMA_PROXIES:-10.0.0.0/8,172.16.0.0/12,192.168.0.0/16,fc00::/7}
  volumes: ["data:/data", "backups:/backups"]
  restart: unless-stopped
  depends_on:
    setup: { condition: service_completed_successfully }
    redis: { condition: service_started }

services:
  postgres:
    # Change it together with the client in the Dockerfile.
    image: postgres:17
    environment:
      POSTGRES_USER: revma
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    restart: unless-stopped
    healthcheck:
      test: pg_isready --host 127.0.0.1 --username revma
      interval: 3s
      retries: 20
  redis:
    image: redis:7
    restart: unless-stopped
  setup:
    <<: *revma
    command: revma setup
    restart: "no"
    depends_on:
      postgres: { condition: service_healthy }
  web:
    <<: *revma
    ports: ["127.0.0.1:8000:8000"]
  billing:
    <<: *revma
    command: celery -A revma worker --queues billing,mail --concurrency 2 --loglevel INFO
  pdf:
    <<: *revma
    command: celery -A revma worker --queues pdf --loglevel INFO
  beat:
    <<: *revma
    command: celery -A revma beat --loglevel INFO

volumes:
  backups:
  data:
  postgres:
