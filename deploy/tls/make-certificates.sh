#!/bin/sh
# Make a private authority, and one certificate that a cluster's scheduler, workers and clients share.
set -eu
folder=${1:?Give a new folder for the certificates.}
umask 077
mkdir "$folder"
cd "$folder"

issue() {
    log=$(openssl req -x509 -days 365 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 "$@" 2>&1) ||
        { echo "$log" >&2; exit 1; }
}

issue -subj "/CN=aotflow authority" -keyout ca.key -out ca.pem \
    -addext "keyUsage=critical,keyCertSign"
issue -subj "/CN=aotflow" -keyout key.pem -out cert.pem -CA ca.pem -CAkey ca.key \
    -addext "basicConstraints=critical,CA:FALSE"
rm ca.key  # so that nobody can issue another
