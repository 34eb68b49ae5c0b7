"""The simulation study: settings, data, methods, metrics and summaries."""
