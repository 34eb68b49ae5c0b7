"""The model file with its schema and older formats, and the output folder."""
