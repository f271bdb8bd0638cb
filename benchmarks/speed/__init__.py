"""What labelling costs. Every figure is a ratio of whole commands, interleaved within one run."""
