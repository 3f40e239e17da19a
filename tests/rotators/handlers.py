"""Logs each line of standard input with the handler that the argument names."""

import gzip
import logging.handlers
import os
import shutil
import sys


def compress(source, target):
    with open(source, "rb") as plain, gzip.open(target, "wb") as packed:
        shutil.copyfileobj(plain, packed)
    os.remove(source)


if sys.argv[1] == "timed":
    handler = logging.handlers.TimedRotatingFileHandler("logs/app.log", when="S")
else:
    handler = logging.handlers.RotatingFileHandler("logs/app.log", maxBytes=40_000, backupCount=100)
if sys.argv[1] == "gzip":
    handler.namer = lambda name: name + ".gz"
    handler.rotator = compress

logging.basicConfig(handlers=[handler], format="%(message)s", level=logging.INFO)
for line in sys.stdin:
    logging.info(line.rstrip("\n"))
