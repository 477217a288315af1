# An image for conf/kubernetes.conf. It has not been built or run.
#   docker build --build-arg SPARK=4.2.0 --tag IMAGE conf
# SPARK must be the version of spark-submit, and PYTHON the one that ran scripts/package.
ARG SPARK
FROM apache/spark:${SPARK}-python3
ARG PYTHON=3.11
USER root
RUN apt-get update && apt-get install --yes --no-install-recommends python${PYTHON} \
  && rm -rf /var/lib/apt/lists/*
USER spark
