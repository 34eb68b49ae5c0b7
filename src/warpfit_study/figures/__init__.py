"""The figures. Each is drawn from stored results; none fits a model."""
