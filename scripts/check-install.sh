#!/usr/bin/env bash
# Installs idgate outside the checkout, from a packed tarball and from the last commit by git URL, and runs each.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

check() {
  local folder="$scratch/$1" source=$2
  mkdir "$folder"
  cd "$folder"
  echo '{ "private": true }' >package.json
  npm install --no-audit --no-fund --loglevel=error "$source"
  npx --no -- idgate demo --once --json --scenario passport-genuine >result.json
  node --input-type=module --eval '
    import assert from "node:assert/strict";
    import { readFileSync } from "node:fs";
    import { TrustStore } from "idgate/pki";
    import { inspectPassport } from "idgate/protocols";
    assert.equal(JSON.parse(readFileSync("result.json", "utf8")).verdict, "valid");
    assert.equal(typeof TrustStore, "function");
    assert.equal(typeof inspectPassport, "function");'
  echo "idgate runs from the $1"
}

tarball=$(cd "$checkout" && npm pack --silent --pack-destination "$scratch" | tail -n 1)
check tarball "$scratch/$tarball"
check git-url "git+file://$checkout#$(git -C "$checkout" rev-parse HEAD)"
