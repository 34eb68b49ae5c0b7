# Keys set here override those of --profile, so resources do not belong here.
cores: all
scheduler: greedy
rerun-incomplete: true
show-failed-logs: true
