"""The `voptimal` command. `launch` and `main` import nothing slow, so that --help is instant."""
