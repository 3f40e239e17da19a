"""Logs each line of standard input with loguru, to the file that the argument names."""

import sys

from loguru import logger

logger.remove()
logger.add(sys.argv[1], format="{message}", rotation=40_000, compression="gz")
for line in sys.stdin:
    logger.info(line.rstrip("\n"))
