# shellcheck shell=bash
# What .ci/run and .ci/long share.

# Ignored tests with one of these in their names belong to .ci/long.
long_tests=(a_million_histories a_hundred_gigabytes long::)

# Each build happens once here, and a failed assertion gives its line without debug information.
export CARGO_INCREMENTAL=0 CARGO_PROFILE_DEV_DEBUG=0 CARGO_PROFILE_TEST_DEBUG=0
# One unit takes a quarter less CPU time to optimise than the usual sixteen, and the lanes fill the cores.
export CARGO_PROFILE_TEST_CODEGEN_UNITS=1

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

# run_lanes FUNCTION...: runs the functions side by side, prints the times, and exits.
# Each lane stops at its first failure. The first one's output is shown as it comes, and that of the
# others at the end, so that they do not mix.
run_lanes() {
    local lane
    set +e
    side_by_side "$@"
    local status=$?
    for lane in "${@:2}"; do cat "$work/$lane.log"; done
    print_times
    exit $status
}

# The pipe carries nothing. Unlike `&`, it leaves every lane within reach of Ctrl-C.
side_by_side() {
    if (($# == 1)); then
        (set -e; "$1")
    else
        local last=${*: -1}
        (set -e; "$last") >"$work/$last.log" 2>&1 | side_by_side "${@:1:$#-1}"
    fi
}

# Lets the lane that calls it have only the CPU time that the others leave.
lower_priority() { renice -n 19 -p $BASHPID >/dev/null; }

print_times() {
    local clock user system command
    printf '\n%6s %6s  step\n' clock CPU
    while read -r clock user system command; do
        printf '%5ss %5ss  %s\n' "$clock" $((user + system)) "$command"
    done <"$work/times"
    printf '%5ss %6s  in all\n' $SECONDS ''
    [[ ! -f $work/failures ]] || cat "$work/failures" >&2
}
