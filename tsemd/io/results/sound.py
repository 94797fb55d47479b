"""Carrying a video's sound over to one that we write."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

import av

from tsemd.io.footage.video import open_container

_PLAYS_IN_MP4 = {"aac", "mp3", "mp3float", "ac3", "eac3", "alac", "opus"}


class Sound:
    """Each stream is copied if MP4 can hold it, and else encoded as AAC. Time 0 is the first frame's."""

    def __init__(self, source: Path, target: Any) -> None:
        self._source, self._target = open_container(source.absolute()), target
        video = self._source.streams.video[0]
        self._origin = (video.start_time or 0) * (video.time_base or Fraction(0))
        self._streams = {one: self._like(one) for one in self._source.streams.audio if one.codec_context}
        if len(self._streams) < len(self._source.streams.audio):
            logging.getLogger("tsemd").warning(f"{source}: a sound track cannot be decoded, and is left out")
        self._packets, self._reached = self._read(), -1.0

    def _like(self, stream: Any) -> Any:
        if (decoder := stream.codec_context).name in _PLAYS_IN_MP4:
            return self._target.add_stream_from_template(stream)
        layout = {1: "mono", 6: "5.1"}.get(decoder.layout.nb_channels, "stereo")
        rate = (
            decoder.sample_rate if decoder.sample_rate in (av.Codec("aac", "w").audio_rates or ()) else 48_000
        )
        return self._target.add_stream("aac", rate=rate, layout=layout)

    def _read(self) -> Iterator[Any]:
        with suppress(av.FFmpegError, IndexError):  # The picture ends at the same damage.
            yield from (one for one in self._source.demux() if one.size and one.stream in self._streams)

    def copy_until(self, time: float) -> None:
        while self._reached < time and (packet := next(self._packets, None)) is not None:
            stream = self._streams[packet.stream]
            if packet.pts is not None:
                shift = round(self._origin / packet.time_base)
                packet.pts, packet.dts = (
                    packet.pts - shift,
                    (packet.pts if packet.dts is None else packet.dts) - shift,
                )
                self._reached = float(packet.pts * packet.time_base)
            if packet.stream.codec_context.name in _PLAYS_IN_MP4:
                packet.stream = stream
                self._target.mux(packet)
                continue
            with suppress(av.InvalidDataError):
                for frame in packet.decode():
                    self._target.mux(stream.encode(frame))

    def finish(self) -> None:
        self.copy_until(float("inf"))
        for source, stream in self._streams.items():
            self._target.mux([] if source.codec_context.name in _PLAYS_IN_MP4 else stream.encode(None))

    def close(self) -> None:
        self._source.close()
