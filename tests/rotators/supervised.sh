#!/bin/sh
# Logs standard input through supervisord. Its child buffers, so rotations cut lines in two.
set -eu
mkfifo input
cat >supervisord.conf <<'END'
[supervisord]
nodaemon=true
silent=true

[program:app]
command=sh -c "grep '' <input; sleep 2; kill $PPID"
stdout_logfile=logs/app.log
stdout_logfile_maxbytes=40000
stdout_logfile_backups=100
stderr_logfile=NONE
END
supervisord -c supervisord.conf &
cat >input
wait
