#!/usr/bin/env bash
# Install the last commit from a wheel, then from a git URL, and run it outside the checkout.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"$1" -m venv "$scratch/env"
cd "$scratch"
git clone --quiet "$checkout" clone
env/bin/pip wheel --quiet --no-deps --wheel-dir wheels ./clone

for source in wheels/rbcs-*.whl "git+file://$scratch/clone"; do
    echo "Installing $source"
    env/bin/pip install --quiet --no-compile "$source"
    env/bin/python -I -W error::RuntimeWarning "$checkout/tests/installed_package.py" clone
    env/bin/pip uninstall --quiet --yes rbcs
done
