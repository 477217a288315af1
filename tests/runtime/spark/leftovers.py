"""What a session holds, to compare before and after a run."""

import gc
import os
import tempfile
import time
from pathlib import Path


def from_env(spark, name, kind):
    """By handle: on Spark 4.3, Py4J cannot list the methods of SparkEnv."""
    jvm = spark._jvm
    owner, returned = (jvm.Class.forName(f"org.apache.spark.{of}") for of in ("SparkEnv", kind))
    signature = jvm.java.lang.invoke.MethodType.methodType(returned)
    handle = jvm.java.lang.invoke.MethodHandles.publicLookup().findVirtual(owner, name, signature)
    return handle.invokeWithArguments([spark.sparkContext._jsc.sc().env()])


def shuffle_tracker(spark):
    return from_env(spark, "mapOutputTracker", "MapOutputTracker")


def held(spark):
    """The names of cached RDDs, blocks, shuffles and files."""
    context = spark.sparkContext
    manager = from_env(spark, "blockManager", "storage.BlockManager")
    folders = [folder.getPath() for folder in manager.diskBlockManager().localDirs()]
    folders += [Path(context._temp_dir).parent, tempfile.gettempdir()]
    names = {f"rdd {number}" for number in context._jsc.getPersistentRDDs()}
    names |= {f"{at}/{name}" for top in folders for at, _, files in os.walk(top) for name in files}
    shuffles = shuffle_tracker(spark).shuffleStatuses().keys().mkString(" ")
    names |= {f"shuffle {number}" for number in shuffles.split()}
    blocks = manager.blockInfoManager().entries().mkString("\n")
    names |= {line.strip("(").partition(",")[0] for line in blocks.splitlines()}
    return names


def left_at_once(spark, before):
    """Leaves out what is Spark's cleaner's to remove: shuffles, and the JVM's own broadcasts of
    every stage's code. A broadcast from Python has a file too, and so is not missed."""
    left = held(spark) - before
    return {name for name in left if not Path(name).name.startswith(("broadcast_", "shuffle"))}


def left_after_collection(spark, before):
    """Spark's cleaner works in the background, on what the JVM has collected."""
    for _ in range(60):
        gc.collect()
        spark._jvm.System.gc()
        time.sleep(0.25)
        if not (left := held(spark) - before):
            break
    return left
