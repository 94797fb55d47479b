"""Carrying a video's sound over to one that we write, as AAC, which plays anywhere."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any

import av
import numpy as np

from tsemd.core.errors import warn
from tsemd.footage.reader import RESTART, Reel
from tsemd.footage.video.reader import open_container

_SLACK = 0.015  # Seconds by which sound may be out of step. Containers round their stamps.
_BITS = 112_000  # In a second, for each channel.
_LAYOUTS = {1: "mono", 6: "5.1"}


class Sound:
    """Every track of the `reels`, placed by its stamps, so that gaps and overlaps never add up."""

    def __init__(self, reels: list[Reel], target: Any) -> None:
        self._tracks: list[_Track] = []
        for reel in reels[:1]:
            with open_container(reel.path.absolute()) as source:
                streams = [one for one in source.streams.audio if one.codec_context]
                self._tracks = [_Track(reels, one, place, target) for place, one in enumerate(streams)]
                if len(streams) < len(source.streams.audio):
                    warn(f"{reel.path}: a sound track cannot be decoded, and is left out")
                if source.streams.subtitles:
                    warn(f"{reel.path}: its subtitles are left out, since they may name those who are hidden")

    def write_until(self, time: float) -> None:
        for track in self._tracks:
            track.write_until(time)

    def finish(self) -> None:
        for track in self._tracks:
            track.finish()


class _Track:
    def __init__(self, reels: list[Reel], source: Any, place: int, target: Any) -> None:
        decoder = source.codec_context
        is_usual = (
            decoder.sample_rate in (av.Codec("aac", "w").audio_rates or ()) and decoder.sample_rate >= 16_000
        )
        self._rate = decoder.sample_rate if is_usual else 48_000
        self._layout, self._target = _LAYOUTS.get(decoder.layout.nb_channels, "stereo"), target
        self._stream = target.add_stream("aac", rate=self._rate, layout=self._layout)
        self._channels = av.AudioLayout(self._layout).nb_channels
        self._stream.bit_rate, self._stream.disposition = _BITS * self._channels, source.disposition
        self._stream.metadata.update(
            {key: source.metadata[key] for key in ["language"] if key in source.metadata}
        )
        self._pieces = (piece for reel in reels for piece in self._read(reel, place))
        self._next, self._written = next(self._pieces, None), 0

    def write_until(self, time: float) -> None:
        while self._next and self._written < time * self._rate:
            start, samples = self._next
            late = 0 if start is None else round(start * self._rate) - self._written
            if late > _SLACK * self._rate:
                self._write(np.zeros((self._channels, min(late, self._rate)), np.float32))
                continue
            self._write(
                samples[:, -late:]
                if -late > _SLACK * self._rate or (late < 0 and not self._written)
                else samples
            )
            self._next = next(self._pieces, None)

    def finish(self) -> None:
        """Sound may outlast the picture, but is not waited for."""
        while self._next and (self._next[0] or 0) < self._written / self._rate + 1:
            self.write_until((self._written + 1) / self._rate)
        self._target.mux(self._stream.encode(None))

    def _write(self, samples: np.ndarray) -> None:
        if samples.size:
            frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(samples), "fltp", self._layout)
            frame.sample_rate, frame.pts, frame.time_base = self._rate, self._written, Fraction(1, self._rate)
            self._target.mux(self._stream.encode(frame))
            self._written += samples.shape[1]

    def _read(self, reel: Reel, place: int) -> Iterator[tuple[float | None, np.ndarray]]:
        """Samples, each with the footage's time at which they begin, if that is known."""
        restarts, last, kind = 0, -np.inf, None
        for frame in _decoded(reel, place):
            if kind != (kind := (frame.format.name, frame.layout.name, frame.sample_rate)):
                resampler = av.AudioResampler("fltp", self._layout, self._rate)
            if (time := frame.time) is not None:
                restarts, last = min(restarts + (time < last - RESTART), len(reel.shifts) - 1), time
                time += reel.shifts[restarts]
            frame.pts = None
            for piece in resampler.resample(frame):
                yield time, piece.to_ndarray()
                time = None


def _decoded(reel: Reel, place: int) -> Iterator[Any]:
    # The picture ends at the same damage.
    with open_container(reel.path.absolute()) as source, suppress(av.FFmpegError, IndexError):
        for packet in source.demux([one for one in source.streams.audio if one.codec_context][place]):
            with suppress(av.InvalidDataError):
                yield from packet.decode()
