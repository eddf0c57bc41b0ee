#!/bin/sh
# Make the passwords and certificates that compose.yaml needs. As root, to hand each to its container's user.
set -eu
host=${1:?give the host name by which members reach the pool}
cd "$(dirname "$0")"
umask 077
# Fails if it is there: a new passphrase would lock the pool's keys away.
mkdir secrets
cd secrets

certify() {
    openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 825 \
        -subj "/CN=$2" -addext "subjectAltName=DNS:$2" -addext "basicConstraints=critical,CA:FALSE" \
        -keyout "$1.key" -out "$1.crt"
}
certify pool "$host"
certify database database
for name in passphrase database-password superuser-password; do
    openssl rand -hex 32 >"$name"
done
echo "*:*:reservepool:reservepool:$(cat database-password)" >pgpass

chmod 644 pool.crt database.crt
chown 8470:8470 passphrase pgpass pool.key
chown 999:999 database-password superuser-password database.key
echo "Keep a copy of secrets/passphrase. Members join with --ca and secrets/pool.crt."
