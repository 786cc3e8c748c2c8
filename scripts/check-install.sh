#!/usr/bin/env bash
# Installs idgate outside the checkout, from a packed tarball and from the last commit by git URL, and runs each.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

check() {
  local folder="$scratch/$1" source=${*: -1} flags=("${@:2:$#-2}")
  mkdir "$folder"
  cd "$folder"
  echo '{ "private": true, "type": "module" }' >package.json
  npm install --no-audit --no-fund --loglevel=error "${flags[@]}" "$source"
  npx --no -- idgate demo --once --json --scenario passport-genuine >result.json
  grep -q '"verdict":"valid"' result.json
  test -s node_modules/idgate/dist/console/index.html
  # The examples must compile against the installed types, and run.
  cp "$checkout"/examples/*.ts .
  "$checkout/node_modules/.bin/tsc" --strict --module nodenext --target es2023 --skipLibCheck \
    --typeRoots "$checkout/node_modules/@types" --types node ./*.ts
  for example in ./*.js; do
    [[ $(node "$example" | tail -n 1) == valid ]]
  done
  echo "idgate and its examples run from the $1"
}

tarball=$(cd "$checkout" && npm pack --silent --pack-destination "$scratch" | tail -n 1)
# Without the native bindings, which are all optional.
check tarball --omit=optional "$scratch/$tarball"
check git-url "git+file://$checkout#$(git -C "$checkout" rev-parse HEAD)"
