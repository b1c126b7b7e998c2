"""The benchmark of stepped sweeps between two processes."""

from gnuradio.hybridce.benchmarks.streaming.stepped import stepped_sweeps
from gnuradio.hybridce.cli.bench.flowgraph_tables import show_stepped


def test_two_processes_find_the_best_pair():
    result = stepped_sweeps(4, beams=4)
    assert result["within_1_db"] == 4
    assert "4 of 4 sweeps" in "".join(show_stepped(result))
