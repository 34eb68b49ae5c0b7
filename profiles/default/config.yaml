# Keys set here override those of --profile, so resources do not belong here.
cores: all
scheduler: greedy
rerun-incomplete: true
show-failed-logs: true
# The workflow locks its results folder itself, in a way that a killed run cannot leave behind.
nolock: true
