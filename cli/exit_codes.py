"""The exit statuses of the commands, other than 0 for success."""

# A device, the disk or the memory failed.
EXIT_FAILED = 1
# A file, an option or the rig is not acceptable.
EXIT_BAD_INPUT = 2
# The run or the command was stopped before its end.
EXIT_STOPPED = 3
