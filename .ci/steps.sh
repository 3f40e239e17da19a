# shellcheck shell=bash
# What .ci/run and .ci/long share.

# Ignored tests with one of these in their names belong to .ci/long.
long_tests=(a_million_histories a_hundred_gigabytes long::)

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# step COMMAND...: runs the command, and notes the seconds that it took, on the clock and of CPU.
step() {
    printf '\n== %s\n' "$*"
    local TIMEFORMAT="%5.0R %5.0U %5.0S  ${*//%/%%}" status=0
    { time "$@" 2>&3 || status=$?; } 3>&2 2>>"$work/times"
    ((status == 0)) || echo "FAILED: $*" | tee -a "$work/times" >&2
    return $status
}

print_times() {
    printf '\n clock  user   sys  step\n'
    sed 's/^/ /' "$work/times"
    printf '%6d              in all\n' $SECONDS
}
