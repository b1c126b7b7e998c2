"""Runs blocks between vector sources and sinks."""

import numpy as np
import pmt
from gnuradio import blocks, gr


def tag(offset, key, value):
    """A tuple is a time, as UHD writes it."""
    if isinstance(value, tuple):
        value = pmt.make_tuple(pmt.from_uint64(value[0]), pmt.from_double(value[1]))
    made = gr.tag_t()
    made.offset, made.key = offset, pmt.intern(key)
    made.value = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
    return made


def tags(sink, key):
    found = [t for t in sink.tags() if pmt.symbol_to_string(t.key) == key]
    return [(t.offset, pmt.to_python(t.value)) for t in sorted(found, key=lambda t: t.offset)]


def messages(store):
    return [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]


def last_message(store):
    """For waiting on a flowgraph that runs. Which message it is depends on the threads."""
    count = store.num_messages()
    return pmt.to_python(store.get_message(count - 1)) if count else {}


def vectors(sink, shape):
    return np.reshape(np.array(sink.data(), np.complex64), (-1, *shape))


class Graph(gr.top_block):
    def chain(self, source, sink, ports):
        for port in range(ports):
            self.connect((source, port), (sink, port))
        return sink

    def feed(self, block, streams, stream_tags=()):
        for port, stream in enumerate(streams):
            source = blocks.vector_source_c(stream.tolist(), tags=list(stream_tags))
            self.connect(source, (block, port))
        return block

    def sink(self, block, port=0, length=1):
        sink = blocks.vector_sink_c(length)
        self.connect((block, port), sink)
        return sink

    def sinks(self, block, ports):
        return [self.sink(block, port) for port in range(ports)]

    def store(self, block, port):
        store = blocks.message_debug()
        self.msg_connect(block, port, store, "store")
        return store


def streams(sinks):
    return np.array([sink.data() for sink in sinks], np.complex64)
