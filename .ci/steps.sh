# shellcheck shell=bash
# What .ci/run and .ci/long share.

# Ignored tests with one of these in their names belong to .ci/long.
long_tests=(a_million_histories a_hundred_gigabytes long::)

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# step COMMAND...: runs the command, and notes the seconds that it took, on the clock and of CPU.
step() {
    printf '\n== %s\n' "$*"
    local TIMEFORMAT="%0R %0U %0S ${*//%/%%}" status=0
    { time "$@" 2>&3 || status=$?; } 3>&2 2>>"$work/times"
    ((status == 0)) || echo "FAILED: $*" >>"$work/failures"
    return $status
}

print_times() {
    local clock user system command
    printf '\n%6s %6s  step\n' clock CPU
    while read -r clock user system command; do
        printf '%5ss %5ss  %s\n' "$clock" $((user + system)) "$command"
    done <"$work/times"
    printf '%5ss %6s  in all\n' $SECONDS ''
    [[ ! -f $work/failures ]] || cat "$work/failures" >&2
}
