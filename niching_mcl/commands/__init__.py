"""The commands of `niching-mcl`: one module each, with `add_arguments(parser)` and `run(arguments)`."""
