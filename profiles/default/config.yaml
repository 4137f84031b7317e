# For one machine. Flags on the command line overrule these.
cores: all
keep-going: true # one failing population does not stop the others
rerun-incomplete: true # so that the same command resumes a killed run
# Each rule's params hold a fingerprint of its data, settings, code and libraries.
rerun-triggers: [mtime, params, input]
scheduler: greedy
quiet: [host, reason]
