# Sourced by the scripts beside it, after they set $root.

# Create .venv if need be, and install relc into it whenever pyproject.toml has changed.
# $1 is "run" for the product alone or the name of an extra. Standard output is left to the results.
prepare_environment() {
    venv="$root/.venv"
    stamp="$venv/installed-$1"
    wanted="$root $(cksum <"$root/pyproject.toml")"
    if [ -x "$venv/bin/python" ] && [ -f "$stamp" ] && [ "$(cat "$stamp")" = "$wanted" ]; then
        return
    fi
    echo "relc: setting up $venv" >&2
    if ! "$venv/bin/python" -m pip --version >/dev/null 2>&1; then
        python=$(find_python)
        "$python" -m venv --clear "$venv" >&2
    fi
    target="$root[$1]"
    [ "$1" = run ] && target="$root"
    "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --editable "$target" </dev/null >&2
    "$venv/bin/python" -m compileall -q "$root/dsl" >&2
    echo "$wanted" >"$venv/installed-run"
    echo "$wanted" >"$stamp"
}

find_python() {
    for candidate in ${PYTHON:-} python3 python python3.14 python3.13 python3.12 python3.11; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "relc needs Python 3.11 or newer; install it, or name it in \$PYTHON" >&2
    return 1
}
