#!/bin/sh
# Prepares the cluster of compose.yaml: its secret, an API key, specimens and their trust, and one agent.
# It runs at every start. A file gets its name only when it is whole, and a step that is done is left alone.
set -eu
umask 077
agent=$1
secrets=$(dirname "$IDGATE_SECRET_FILE")

if [ ! -e "$IDGATE_SECRET_FILE" ]; then
  node -p "require('node:crypto').randomBytes(32).toString('hex')" >"$secrets/new"
  mv "$secrets/new" "$IDGATE_SECRET_FILE"
fi

if [ ! -e "$secrets/api-key" ]; then
  idgate key create compose --scope sessions,personal-data,audit >"$secrets/new"
  mv "$secrets/new" "$secrets/api-key"
fi

if [ ! -e "$agent/specimens" ]; then
  rm -rf "$agent/new"
  idgate specimens create "$agent/new"
  idgate trust add --purpose csca --name specimens "$agent/new/trust"
  idgate trust add --purpose iaca --name specimens-mdoc "$agent/new/trust-mdoc"
  mv "$agent/new" "$agent/specimens"
fi

if [ ! -e "$agent/agent.json" ]; then
  idgate agent enrol pier-a --reader gate-1 gate-2 --out "$agent/agent.json"
fi
