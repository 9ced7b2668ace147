#!/usr/bin/env bash
# Install koilib beside Colab's pinned packages, require that none of them changes, and run a chapter.
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

python3 -m venv "$scratch"
"$scratch/bin/pip" install --quiet --requirement tests/colab.txt
"$scratch/bin/pip" freeze >"$scratch/before.txt"
"$scratch/bin/pip" install --quiet .
"$scratch/bin/pip" freeze >"$scratch/after.txt"
if grep --fixed-strings --line-regexp --invert-match --file "$scratch/after.txt" "$scratch/before.txt"; then
  echo "Installing koilib replaced these." >&2
  exit 1
fi
"$scratch/bin/koilib" run one_page --out "$scratch/page"
