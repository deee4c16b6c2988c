"""What users store: checkpoints, journals and pickles, in every format."""
