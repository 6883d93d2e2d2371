services:
  spotband:
    build: .
    ports:
      - "127.0.0.1:8000:8000"
    environment:
      SPOTBAND_REDIS_URL: redis://redis:6379
      SPOTBAND_API_KEYS: ${SPOTBAND_API_KEYS:-}
      SPOTBAND_READ_KEYS: ${SPOTBAND_READ_KEYS:-}
      # Paths inside the container, such as /run/secrets/api_keys, in place of the two above.
      SPOTBAND_API_KEYS_FILE: ${SPOTBAND_API_KEYS_FILE:-}
      SPOTBAND_READ_KEYS_FILE: ${SPOTBAND_READ_KEYS_FILE:-}
      SPOTBAND_ALLOWED_HOSTS: ${SPOTBAND_ALLOWED_HOSTS:-}
      SPOTBAND_ROOT_PATH: ${SPOTBAND_ROOT_PATH:-}
      # Safe only while the port is published on loopback. Keys, once set, apply all the same.
      SPOTBAND_ALLOW_ANONYMOUS: "true"
    depends_on:
      redis:
        condition: service_healthy
    init: true
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    stop_grace_period: 130s # lets a long solve finish
    restart: unless-stopped

  redis:
    image: redis:8-alpine
    # Every write is on disk before it is acknowledged, and no market is ever evicted.
    command: redis-server --appendonly yes --appendfsync always --maxmemory-policy noeviction
    volumes:
      - redis-data:/data
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 2s
      retries: 30
    restart: unless-stopped

volumes:
  redis-data:
