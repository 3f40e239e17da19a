#!/bin/bash
# Logs standard input through PostgreSQL, which has a file for each weekday and empties it when its
# day comes again. libfaketime makes a day of every 600 lines.
set -euo pipefail
bin=$(echo /usr/lib/postgresql/*/bin | awk '{ print $NF }')
as_user() { if ((EUID == 0)); then setpriv --reuid=nobody --regid=nogroup --clear-groups "$@"; else "$@"; fi; }

chmod 777 . logs
echo +0d >day
as_user "$bin/initdb" --no-sync --auth=trust --username=test data >/dev/null
cat >>data/postgresql.conf <<END
listen_addresses = ''
unix_socket_directories = '$PWD'
logging_collector = on
log_directory = '$PWD/logs'
log_filename = 'pg-%a.log'
log_truncate_on_rotation = on
log_rotation_age = 1d
log_line_prefix = ''
log_error_verbosity = terse
log_min_error_statement = panic
END
as_user env LD_PRELOAD="$(echo /usr/lib/*/faketime/libfaketime.so.1)" DONT_FAKE_MONOTONIC=1 \
    FAKETIME_TIMESTAMP_FILE="$PWD/day" FAKETIME_NO_CACHE=1 "$bin/postgres" -D data >/dev/null 2>&1 &
trap 'as_user "$bin/pg_ctl" --silent -D data stop' EXIT
until "$bin/pg_isready" --quiet --host "$PWD" --username test --dbname postgres; do sleep 0.1; done

count=0
while IFS= read -r line; do
    echo "DO \$\$ BEGIN RAISE LOG '$line'; END \$\$;"
    if ((++count % 600 == 0)); then
        echo "\\! sleep 0.7; echo +$((count / 600))d >day.new; mv day.new day"
    fi
done | "$bin/psql" --quiet --host "$PWD" --username test postgres
