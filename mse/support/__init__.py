"""What every job needs and none owns: errors, files, compiling and progress."""
