"""Spreads the search of one large file over Apache Spark, by giving each task a --range.

    spark-submit examples/spark_search.py FILE TASKS STRADDLE_ARGUMENT...
    spark-submit examples/spark_search.py /shared/app.log 64 -b -e FATAL -e denied

It prints what one run of straddle prints. Every worker needs `straddle` on its PATH and the file at
the same path. The output passes through the driver's memory. Leave out -c, -l, -m and -q, which
would answer for each range.
"""

import os
import subprocess
import sys

from pyspark import SparkContext


def ranges(size, tasks):
    """Cuts anywhere: a line belongs to the range in which it starts. The last range is open."""
    cuts = [size * task // tasks for task in range(tasks)]
    return [f"{start}..{end}" for start, end in zip(cuts, cuts[1:] + [""])]


def search(path, offsets, arguments):
    command = ["straddle", "--range", offsets, *arguments, path]
    ran = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
    if ran.returncode not in (0, 1):
        raise RuntimeError(ran.stderr.decode(errors="replace"))
    return ran


def main():
    if len(sys.argv) < 4 or not sys.argv[2].isdigit() or int(sys.argv[2]) == 0:
        print(__doc__, file=sys.stderr)
        return 2
    path, tasks, arguments = os.path.abspath(sys.argv[1]), int(sys.argv[2]), sys.argv[3:]
    parts = ranges(os.path.getsize(path), tasks)
    with SparkContext(appName="straddle") as spark:
        runs = spark.parallelize(parts, tasks).map(lambda part: search(path, part, arguments)).collect()
    sys.stdout.buffer.writelines(ran.stdout for ran in runs)
    # Every task gives the same warnings about the file.
    sys.stderr.buffer.writelines(dict.fromkeys(ran.stderr for ran in runs))
    return min(ran.returncode for ran in runs)


if __name__ == "__main__":
    sys.exit(main())
