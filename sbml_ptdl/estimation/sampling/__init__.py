"""Drawing paths: samplers, the pilot, the search for rare paths, threads and executors."""
