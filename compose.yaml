# Tellurix with PostgreSQL. See docs/reference/deployment.md.
services:
  tellurix:
    build: .
    init: true
    restart: unless-stopped
    stop_grace_period: 30s
    depends_on:
      database:
        condition: service_healthy
    env_file: .env # Any option of the server, as its TELLURIX_ variable.
    environment:
      TELLURIX_DB: postgresql://tellurix@database/tellurix
      PGPASSWORD: ${POSTGRES_PASSWORD:?Put POSTGRES_PASSWORD in the file .env}
      TELLURIX_WORKERS: ${TELLURIX_WORKERS:-2}
      TELLURIX_BEHIND_PROXY: ${TELLURIX_BEHIND_PROXY:-1} # Only this machine can reach the port.
    ports:
      - "127.0.0.1:${TELLURIX_PORT:-5006}:${TELLURIX_PORT:-5006}" # For a proxy that adds HTTPS.
    volumes:
      - data:/data

  database:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: tellurix
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Put POSTGRES_PASSWORD in the file .env}
    healthcheck:
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=tellurix"]
      interval: 5s
      retries: 12
    volumes:
      - catalogue:/var/lib/postgresql/data

volumes:
  catalogue:
  data:
