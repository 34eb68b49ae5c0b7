"""The methods: one room each, behind the protocol of `protocol`, listed in `table`."""
