"""What all our blocks share: they outlive their name, end on an error, and buffer their output."""

import inspect
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pmt
from gnuradio import gr
from gnuradio.gr.gateway import py_io_signature
from numpy.typing import DTypeLike

from ..radio.samples.stream import Piece, Tag
from .messages import read_tag, to_pmt

WORK_DONE = -1
# A call from the scheduler costs as much as thousands of samples, so IQ buffers are large.
IQ_BUFFER = 2**17
_WAKE = "_wake"

Signature = Sequence[DTypeLike]

_unowned: list[object] = []


def iq(chains: int) -> Signature:
    return [np.complex64] * chains


def vector(length: int, dtype: type = np.complex64) -> Signature:
    return [(dtype, (int(length),))]


def connect_all(
    graph: gr.hier_block2, source: gr.basic_block, sink: gr.basic_block, ports: int
) -> None:
    for port in range(ports):
        graph.connect((source, port), (sink, port))


def keep_alive(block: object) -> None:
    """Ties a block to the flowgraph that connects it, which itself holds only the C++ half."""
    frame = inspect.currentframe()
    while frame is not None:
        graph = frame.f_locals.get("self")
        if isinstance(graph, gr.hier_block2) and frame.f_code.co_name != "to_basic_block":
            if graph is block:
                return
            vars(graph).setdefault("_hybridce_blocks", {})[id(block)] = block
            # A user's hierarchical block may be unnamed too.
            if not isinstance(graph, gr.top_block | Composite):
                break
            return
        frame = frame.f_back
    if block not in _unowned:
        _unowned.append(block)


class Composite(gr.hier_block2):
    def __init__(self, name: str, inputs: Signature, outputs: Signature) -> None:
        super().__init__(name, _io_signature(inputs), _io_signature(outputs))

    def to_basic_block(self) -> object:
        keep_alive(self)
        return self._impl.to_basic_block()

    def expose_input(self, port: str, block: "Block") -> None:
        self.message_port_register_hier_in(port)
        self.msg_connect(self, port, block, port)

    def expose_output(self, port: str, block: "Block") -> None:
        self.message_port_register_hier_out(port)
        self.msg_connect(block, port, self, port)


class Block(gr.basic_block):
    """Subclasses write `process`, or `transfer` if they pace their ports themselves."""

    # The most input items that `process` gets at once.
    chunk = IQ_BUFFER

    def __init__(self, name: str, inputs: Signature, outputs: Signature, optional: int = 0) -> None:
        """The last `optional` outputs may stay unconnected."""
        ports = py_io_signature(len(outputs) - optional, len(outputs), list(outputs))
        super().__init__(name, list(inputs), ports)
        # GNU Radio gives Python blocks a logger only from 3.10.5.
        if not hasattr(self, "logger"):
            self.logger = gr.logger(name)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._iq_outputs = [index for index, port in enumerate(outputs) if port is np.complex64]
        self.set_iq_buffers(IQ_BUFFER)
        self.failure: Exception | None = None
        self._results: Iterator[Piece] = iter(())
        self._waiting: Piece | None = None

    def process(self, piece: Piece) -> Iterable[Piece]:
        """The output for `piece`. The input stays valid only until the first result."""
        raise NotImplementedError

    def hold_input(self) -> bool:
        """Whether to leave the input where it is for now."""
        return False

    def set_iq_buffers(self, samples: int) -> None:
        for index in self._iq_outputs:
            self.set_min_output_buffer(index, samples)

    def to_basic_block(self) -> object:
        keep_alive(self)
        return super().to_basic_block()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # Asking for nothing lets the last results out after the source has ended.
        return [int(self._waiting is None)] * ninputs

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        # A sweep that overflows comes out as a bad one, with its cause.
        with self.guarded(), np.errstate(all="ignore"):
            return self.transfer(inputs, outputs)
        return WORK_DONE

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """An exception would end this thread alone, and leave run() waiting for ever."""
        try:
            yield
        except Exception as error:
            self.failure = error
            self.logger.error(str(error) if isinstance(error, OSError) else traceback.format_exc())

    def warn_sparingly(self, count: int, text: str) -> None:
        """Only when `count` is a power of two, so that a lasting fault cannot flood the log."""
        if count.bit_count() == 1:
            self.logger.warn(text)

    def transfer(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if self._waiting is not None:
            return self.write(outputs)
        if self.hold_input():
            return 0
        count = min([self.chunk, *map(len, inputs)])
        # A view of the input must not outlive its consumption, unless it is copied.
        ports = [port[:count].copy() if outputs else port[:count] for port in inputs]
        self.queue(self.process(Piece(ports, self.read_tags(0, count))))
        self.consume_each(count)
        return self.write(outputs)

    def queue(self, results: Iterable[Piece]) -> None:
        self._results = iter(results)
        self._waiting = next(self._results, None)

    def write(self, outputs: list[np.ndarray]) -> int:
        """Moves queued results to the output buffers, and returns how many items that was."""
        written = 0
        while self._waiting is not None and written < len(outputs[0]):
            piece = self._waiting
            count = min(piece.length, len(outputs[0]) - written)
            tags = [
                (at, pmt.intern(key), to_pmt(value)) for at, key, value in piece.tags if at < count
            ]
            for index, (output, port) in enumerate(zip(outputs, piece.ports, strict=True)):
                output[written : written + count] = port[:count].reshape(count, *output.shape[1:])
                first = self.nitems_written(index) + written
                for at, key, value in tags:
                    self.add_item_tag(index, first + at, key, value)
            written += count
            finished = count == piece.length
            self._waiting = (
                next(self._results, None) if finished else piece.cut(count, piece.length)
            )
            # An empty piece lets the scheduler deliver messages.
            if count == 0:
                break
        return written

    def read_tags(self, port: int, count: int) -> list[Tag]:
        first = self.nitems_read(port)
        tags = (read_tag(tag, first) for tag in self.get_tags_in_window(port, 0, count))
        return sorted((tag for tag in tags if tag is not None), key=lambda tag: tag.offset)

    def add_message_outputs(self, *ports: str) -> None:
        for port in ports:
            self.message_port_register_out(pmt.intern(port))

    def add_message_input(self, port: str, handler: Callable[[pmt.pmt_base], None]) -> None:
        self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern(port), handler)

    def publish(self, port: str, value: object) -> None:
        if not pmt.is_null(self.message_subscribers(pmt.intern(port))):
            self.message_port_pub(pmt.intern(port), to_pmt(value))


class Waiting(Block):
    """A source that waits for its output, and calls `allow_waiting` as it is made."""

    # Seconds. The scheduler can stop a thread only between calls.
    patience = 0.05

    def allow_waiting(self) -> None:
        self.add_message_input(_WAKE, self.on_wake)

    def on_wake(self, message: pmt.pmt_base) -> None:
        """The message's arrival is all that matters."""

    def nothing_yet(self) -> int:
        """What `transfer` returns when its patience has run out. The scheduler rests a source that
        gave nothing for 250 ms, but a message ends that rest."""
        self._post(pmt.intern(_WAKE), pmt.PMT_NIL)
        return 0


def _io_signature(ports: Signature) -> gr.io_signature:
    sizes = [np.dtype(port).itemsize for port in ports]
    return gr.io_signaturev(len(sizes), len(sizes), sizes or [0])
