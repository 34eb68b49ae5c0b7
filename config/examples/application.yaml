# One's own data: here the Berkeley heights. They have no known truth about their timing.
applications:
  heights:
    file: data/berkeley_heights.csv
    fit: { incomplete: full }
    methods: [auto, shift]
    replications: 3
