"""The project's own benchmark: config/benchmark.yaml makes it of these parts and the studies'."""
