"""Everything that `hybridce bench` measures."""
