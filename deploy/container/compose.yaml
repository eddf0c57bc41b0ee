# The coordinator and PostgreSQL, with TLS to the members and between the two. Run make-secrets.sh first.
name: reservepool

services:
  coordinator:
    build:
      context: ../..
      dockerfile: deploy/container/Containerfile
    command:
      - admin
      - serve
      - --listen=0.0.0.0:8470
      - --tls-cert=/run/secrets/pool.crt
      - --tls-key=/run/secrets/pool.key
      - --metrics=0.0.0.0:9470
      - --log-format=json
    environment:
      RESERVEPOOL_PASSPHRASE_FILE: /run/secrets/passphrase
      PGPASSFILE: /run/secrets/pgpass
      PGSSLMODE: verify-full
      PGSSLROOTCERT: /run/secrets/database.crt
    secrets: [passphrase, pgpass, pool.crt, pool.key, database.crt]
    volumes: ["home:/var/lib/reservepool"]
    networks: [outside, inside]
    ports:
      # Set POOL_ADDRESS to the address that members reach.
      - "${POOL_ADDRESS:-127.0.0.1}:8470:8470"
      - "127.0.0.1:9470:9470"
    depends_on:
      database: {condition: service_healthy}
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import httpx; httpx.get("https://127.0.0.1:8470/readyz", verify=False, trust_env=False).raise_for_status()
      interval: 15s
      start_period: 1m
    restart: unless-stopped
    stop_grace_period: 1m
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    ulimits: {core: 0}

  database:
    image: postgres:15-bookworm
    user: "999:999"
    command:
      - postgres
      - --ssl=on
      - --ssl_cert_file=/run/secrets/database.crt
      - --ssl_key_file=/run/secrets/database.key
      - --hba_file=/etc/postgresql/pg_hba.conf
    environment:
      POSTGRES_PASSWORD_FILE: /run/secrets/superuser-password
      POSTGRES_INITDB_ARGS: --data-checksums
    secrets: [superuser-password, database-password, database.crt, database.key]
    volumes:
      - database:/var/lib/postgresql/data
      - ./pg_hba.conf:/etc/postgresql/pg_hba.conf:ro
      - ./create-database.sql:/docker-entrypoint-initdb.d/create-database.sql:ro
    networks: [inside]
    healthcheck:
      # Over TCP, which is off while the database is still being made.
      test: [CMD, pg_isready, --host=127.0.0.1]
      interval: 5s
    restart: unless-stopped
    read_only: true
    tmpfs: [/tmp, "/var/run/postgresql:mode=1777"]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

networks:
  outside: {}
  inside: {internal: true}

volumes:
  home: {}
  database: {}

secrets:
  passphrase: {file: secrets/passphrase}
  pgpass: {file: secrets/pgpass}
  pool.crt: {file: secrets/pool.crt}
  pool.key: {file: secrets/pool.key}
  superuser-password: {file: secrets/superuser-password}
  database-password: {file: secrets/database-password}
  database.crt: {file: secrets/database.crt}
  database.key: {file: secrets/database.key}
