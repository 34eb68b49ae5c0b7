"""From a config to cases, jobs and summaries."""
