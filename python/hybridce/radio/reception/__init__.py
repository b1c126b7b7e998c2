"""From a stream to whole sweeps of pilots, and the cause when a stream shows none."""
