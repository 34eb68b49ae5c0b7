"""What any workflow needs: its config, downloads, freshness, provenance and progress."""
