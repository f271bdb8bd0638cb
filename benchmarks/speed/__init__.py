"""What labelling costs. Every figure is a ratio of whole commands, measured within one run."""
