# Set POSTGRES_PASSWORD, in the environment or in a file named .env, and run `docker compose up`.
# Any DLMP_ setting of docs/reference.md can go in .env too.

x-dlmp: &dlmp
  build: .
  init: true
  env_file:
    - path: .env
      required: false
  environment:
    # These win over `env_file`, so each must ask for its value in .env itself.
    DLMP_DATABASE_URL: ${DLMP_DATABASE_URL:-postgresql://dlmp@postgres:5432/dlmp}
    DLMP_BROKER_URL: ${DLMP_BROKER_URL:-redis://redis:6379/0}
    # Kept out of the URL, where some characters would need escaping.
    PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}

x-long-lived: &long-lived
  restart: unless-stopped
  # Longer than DLMP_SHUTDOWN_SECONDS.
  stop_grace_period: 40s
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  api:
    <<: [*dlmp, *long-lived]
    command: ["dlmp", "serve", "--host", "0.0.0.0", "--port", "8000"]
    ports:
      - ${API_ADDRESS:-127.0.0.1}:${API_PORT:-8000}:8000
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/ready', timeout=8)"]
      interval: 10s
      timeout: 10s
      start_period: 30s

  worker:
    <<: [*dlmp, *long-lived]
    command: ["dlmp", "worker"]
    healthcheck:
      test: ["CMD", "dlmp", "health"]
      interval: 60s
      timeout: 30s
      start_period: 30s

  migrate:
    <<: *dlmp
    command: ["dlmp", "migrate"]
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:15
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: dlmp
      POSTGRES_DB: dlmp
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, which the server does not offer until it has set itself up.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "dlmp"]
      interval: 5s
      timeout: 5s
      start_period: 60s

  redis:
    image: redis:7
    restart: unless-stopped
    # It only wakes workers, so it has nothing to keep.
    command: ["redis-server", "--save", "", "--appendonly", "no"]
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 5s
      timeout: 5s

volumes:
  postgres:
