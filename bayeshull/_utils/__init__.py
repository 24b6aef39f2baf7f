"""What every layer may use: arrays, threads, seeds, progress and safe writing."""
