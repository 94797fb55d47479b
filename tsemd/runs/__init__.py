"""Reading the files of a finished run, from which everything else is measured, drawn or converted."""
