# The folders hold copies of what each release shipped. The tests beside them run those.
collect_ignore_glob = ["*/examples", "*/manual"]
